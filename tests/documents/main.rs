//! The book's pages, plots and reports.

#[path = "../../book/builder/links.rs"]
mod links;
mod pages;
mod plots;
mod reports;

use std::path::Path;
use std::process::Command;

/// The exit status of `setka` in a folder, and its standard output followed by its standard error.
fn setka(folder: &Path, arguments: &[impl AsRef<std::ffi::OsStr>]) -> (Option<i32>, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_setka"))
        .args(arguments)
        .current_dir(folder)
        .env(
            "SETKA_CACHE",
            Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache"),
        )
        .output()
        .unwrap();
    (
        output.status.code(),
        String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned(),
    )
}

#[test]
fn the_link_checker_finds_missing_files_and_anchors() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("part")).unwrap();
    let links = [
        "../a.html#шаг",
        "../a.html#%D1%88%D0%B0%D0%B3",
        "https://example.org/",
        "#own",
        "../a.html#none",
        "c.html",
        "#шаг",
    ];
    let links: String = links
        .iter()
        .map(|link| format!("<a href=\"{link}\">link</a>"))
        .collect();
    std::fs::write(
        folder.path().join("a.html"),
        "<h1 id=\"шаг\">a href=\"words\"</h1><img src=\"a.png\">",
    )
    .unwrap();
    std::fs::write(
        folder.path().join("part/b.html"),
        format!("<p id=\"own\">{links}</p>"),
    )
    .unwrap();
    let broken = links::broken(folder.path())
        .unwrap()
        .join("; ")
        .replace('\\', "/");
    assert_eq!(
        broken,
        "a.html: a.png; part/b.html: ../a.html#none; part/b.html: c.html; part/b.html: #шаг"
    );
}
