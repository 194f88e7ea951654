//! Studies on real ranks of Open MPI, all on this machine.

use std::fs;
use std::process::Command;
use tempfile::TempDir;

const SETKA: &str = env!("CARGO_BIN_EXE_setka");

/// A folder with rod.setka.
fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("rod.setka"),
        include_str!("data/study/rod.setka"),
    )
    .unwrap();
    folder
}

fn words(arguments: &str) -> impl Iterator<Item = &str> {
    ["study", "rod.setka", "--backend", "vm"]
        .into_iter()
        .chain(arguments.split_whitespace())
}

/// The exit status, standard output and standard error.
fn outcome(folder: &TempDir, command: &mut Command) -> (i32, String, String) {
    let output = command
        .current_dir(folder)
        .env("SETKA_CACHE", folder.path().join("cache"))
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code().unwrap(),
        text(output.stdout),
        text(output.stderr),
    )
}

/// Starts groups of ranks, each with its arguments. A run that hangs is ended, and fails the test.
/// Arguments may begin with `NAME=VALUE |`, which sets a variable for that group.
fn launch(folder: &TempDir, groups: &[(usize, &str)]) -> (i32, String, String) {
    let mut command = Command::new("mpirun");
    command.args(["--oversubscribe", "--host", "localhost", "--timeout", "60"]);
    for (name, value) in [
        ("pml", "ob1"),
        ("btl", "self,vader"),
        ("plm", "isolated"),
        ("oob_tcp_if_include", "lo"),
    ] {
        command.args(["--mca", name, value]);
    }
    if rustix::process::geteuid().is_root() {
        command.arg("--allow-run-as-root");
    }
    for (index, (ranks, arguments)) in groups.iter().enumerate() {
        let (variables, arguments) = arguments.split_once('|').unwrap_or(("", arguments));
        command
            .args((index > 0).then_some(":"))
            .args(["-n", &ranks.to_string(), "env"])
            .args(variables.split_whitespace())
            .arg(SETKA)
            .args(words(arguments));
    }
    outcome(folder, &mut command)
}

#[test]
fn ranks_print_once_what_one_process_does() {
    let folder = folder();
    for (ranks, arguments) in [
        (4, "errors --vary a=1..3"),
        (
            4,
            "--case cooling --set T=0.1 --vary a=1,2,inf --refine 2 --at N/2 --json",
        ),
        (3, "nested"),
        (1, "orders"),
        (2, ""),
    ] {
        let alone = outcome(&folder, Command::new(SETKA).args(words(arguments)));
        assert!(alone.0 == 0 && !alone.1.is_empty(), "{}", alone.2);
        assert_eq!(launch(&folder, &[(ranks, arguments)]), alone);
    }
}

#[test]
fn ranks_and_one_process_share_a_journal() {
    let folder = folder();
    outcome(
        &folder,
        Command::new(SETKA).args(words("--vary a=1..3 --journal j")),
    );
    let (status, output, errors) = launch(&folder, &[(4, "--vary a=1..9 --journal j --out a.csv")]);
    assert_eq!(
        (status, &*output, &*errors),
        (0, "", "3 of 9 runs are taken from j\n")
    );
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(read("j").lines().count(), 9);
    let (_, output, errors) = launch(&folder, &[(2, "--vary a=1..9 --journal j --format csv")]);
    assert_eq!(
        (output, &*errors),
        (read("a.csv"), "9 of 9 runs are taken from j\n")
    );
}

#[test]
fn bad_input_on_any_rank_ends_them_all() {
    let folder = folder();
    let failures: [(&[_], _); 5] = [
        (&[(4, "--vary h=0.1,0.3")], "does not divide"),
        (&[(3, "errors --out missing/a.csv")], "cannot write"),
        (&[(1, "nothing"), (2, "errors")], "has no study"),
        (
            &[(2, "errors"), (1, "nothing")],
            "rank 2 cannot run this study: rod.setka has no study",
        ),
        (
            &[(1, "errors"), (2, "errors --set a=2")],
            "differ from those of rank 0",
        ),
    ];
    for (groups, message) in failures {
        let (status, output, errors) = launch(&folder, groups);
        assert_eq!((status, &*output), (2, ""), "{errors}");
        assert_eq!(errors.matches(message).count(), 1, "{errors}");
    }
}

/// Stands in for an MPI without threads, through the standard's profiling interface.
const SINGLE: &str = "
#include <mpi.h>
int MPI_Init_thread(int *count, char ***arguments, int required, int *provided) {
    return PMPI_Init_thread(count, arguments, MPI_THREAD_SINGLE, provided);
}
";

#[test]
fn an_mpi_without_threads_is_refused() {
    let folder = folder();
    fs::write(folder.path().join("single.c"), SINGLE).unwrap();
    let flags = ["-shared", "-fPIC", "single.c", "-o", "single.so"];
    let (status, _, errors) = outcome(&folder, Command::new("mpicc").args(flags));
    assert_eq!(status, 0, "{errors}");
    let single = "LD_PRELOAD=./single.so | errors";
    let launches: [&[_]; 3] = [
        &[(1, single)],
        &[(3, single)],
        &[(2, "errors"), (1, single)],
    ];
    for groups in launches {
        let (status, output, errors) = launch(&folder, groups);
        assert_eq!((status, &*output), (2, ""), "{errors}");
        assert_eq!(errors.matches("MPI_THREAD_SINGLE").count(), 1, "{errors}");
    }
}
