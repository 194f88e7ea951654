//! The native back end's cache, and life without a compiler.

use crate::{Ended, Folder};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Stdio;

const NATIVE: &str = "run wave.setka --backend native --out -";

fn without_rustc(folder: &Folder, words: &str) -> Ended {
    folder
        .command(words)
        .env("PATH", "")
        .env_remove("RUSTC")
        .output()
        .unwrap()
        .into()
}

fn entries(folder: &Folder) -> Vec<PathBuf> {
    fs::read_dir(folder.path("cache/kernels"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect()
}

#[test]
fn no_compiler_is_needed_unless_native_code_is_demanded() {
    let folder = Folder::new();
    let ended = without_rustc(&folder, "run @/schemes/gas-log.md --case bump --json").done();
    assert_eq!(
        (
            ended.json()["steps"].as_u64(),
            ended.json()["backend"].as_str(),
            ended.err.as_str()
        ),
        (Some(64130), Some("vm"), "")
    );
    without_rustc(&folder, NATIVE).refused("`--backend vm` needs no compiler");
}

/// One test, for each compile takes seconds.
#[test]
fn the_cache_is_private_shared_between_runs_and_mends_itself() {
    let folder = Folder::new();
    let expected = folder
        .setka("run wave.setka --backend vm --out -")
        .done()
        .out;
    let start = || {
        folder
            .command(NATIVE)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    };
    for child in [start(), start(), start()] {
        assert_eq!(
            Ended::from(child.wait_with_output().unwrap()).done().out,
            expected
        );
    }
    let [entry] = &entries(&folder)[..] else {
        panic!("{:?}", entries(&folder))
    };
    for path in [entry, &folder.path("cache/kernels")] {
        assert_eq!(fs::metadata(path).unwrap().permissions().mode() & 0o077, 0);
    }

    // With no compiler to be had, these can only come from the cache.
    without_rustc(
        &folder,
        &format!("{NATIVE} --set c=0.5 --set M=32 --set tau=0.001"),
    )
    .with(0, "native");
    for (first, second) in [("vm", "native"), ("native", "vm")] {
        without_rustc(
            &folder,
            &format!("run wave.setka --backend {first} --max-steps 9 --checkpoint c"),
        )
        .with(1, "step limit");
        assert_eq!(
            without_rustc(
                &folder,
                &format!("run wave.setka --backend {second} --resume c --out -")
            )
            .done()
            .out,
            expected
        );
    }

    let set_mode = |mode| {
        fs::set_permissions(folder.path("cache/kernels"), Permissions::from_mode(mode)).unwrap()
    };
    set_mode(0o777);
    without_rustc(&folder, NATIVE).refused("cannot run");
    set_mode(0o700);

    let library = entry.join(format!("kernels{}", std::env::consts::DLL_SUFFIX));
    fs::write(&library, &fs::read(&library).unwrap()[..5000]).unwrap();
    assert_eq!(folder.setka(NATIVE).done().out, expected);
    assert_eq!(without_rustc(&folder, NATIVE).done().out, expected);
}
