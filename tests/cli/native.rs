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

/// Writes an executable shell script. A shell writes it, for a file that this process has open
/// while another test forks cannot be run.
#[cfg(target_os = "linux")]
fn script(folder: &Folder, name: &str, body: &str) {
    folder.write("script", format!("#!/bin/sh\n{body}\n"));
    let line = format!("install -D script {name}");
    folder.shell(&line).done();
}

#[cfg(target_os = "linux")]
#[test]
fn a_compiler_is_found_from_the_current_folder_and_obeys_no_toolchain_file() {
    let folder = Folder::new();
    // It lies above the cache, and beside the scheme.
    folder.write("rust-toolchain.toml", "");
    script(
        &folder,
        "tools/rustc",
        r#"echo "started in $(pwd -P), with $RUSTUP_HOME." >&2; exit 1"#,
    );
    let home = folder.path("home");
    let said = format!("it said: started in /, with {}.", home.display());
    for variables in [
        "RUSTC=tools/rustc",
        "RUSTC=./tools/rustc",
        "RUSTC=rustc PATH=tools",
        "RUSTC= PATH=tools",
    ] {
        let line = format!(r#"{variables} RUSTUP_HOME=home "$0" {NATIVE}"#);
        folder.shell(&line).refused(&said);
    }
    assert_eq!(entries(&folder), [] as [PathBuf; 0]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_wrong_compiler_is_named_with_what_went_wrong() {
    let folder = Folder::new();
    script(
        &folder,
        "junk",
        r#"while [ "$1" != -o ]; do shift; done; echo junk > "$2""#,
    );
    for (rustc, words) in [
        ("tools/none", "cannot run `tools/none` (from RUSTC)"),
        ("true", "made no library"),
        ("./junk", "a copy did no better"),
    ] {
        let line = format!(r#"RUSTC={rustc} "$0" {NATIVE}"#);
        folder.shell(&line).refused(words);
    }
    assert_eq!(entries(&folder), [] as [PathBuf; 0]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_relative_xdg_cache_is_ignored() {
    let folder = Folder::new();
    let variables = r#"SETKA_CACHE= XDG_CACHE_HOME=stray HOME="$PWD/home" RUSTC=true"#;
    let line = format!(r#"{variables} "$0" {NATIVE}"#);
    folder.shell(&line).refused("made no library");
    assert_eq!(folder.new_files(), ["home"]);
}

/// The disks are mounted in a namespace that ends with the shell. Not every system grants one.
#[cfg(target_os = "linux")]
#[test]
fn a_cache_on_a_noexec_or_full_disk_does_no_harm() {
    let folder = Folder::new();
    fs::create_dir(folder.path("cache")).unwrap();
    let with_disk = |options: &str, line: &str| {
        folder.shell(&format!(
            r#"unshare -rm sh -c 'mount -t tmpfs -o {options} none cache && {line}' "$0""#
        ))
    };
    if with_disk("noexec", "true").code != Some(0) {
        eprintln!("not tested, for this system lets no disk be mounted");
        return;
    }
    let expected = folder
        .setka("run wave.setka --backend vm --out -")
        .done()
        .out;
    let run = format!(r#""$0" {NATIVE}"#);

    // The second run has nowhere to load from. The third has no compiler, so it needs the entry.
    let line = format!("{run} && ! RUSTC=none TMPDIR=cache {run} && RUSTC=none {run}");
    assert_eq!(with_disk("noexec", &line).done().out, expected.repeat(2));
    assert_eq!(with_disk("size=4k", &run).done().out, expected);
    assert_eq!(folder.new_files(), [] as [&str; 0]);
}
