//! Absurd input is refused under caps on processor time and memory.

use crate::{Ended, Folder, HEAT};

fn capped(folder: &Folder, words: &str) -> Ended {
    folder.shell(&format!(
        r#"ulimit -t 20; ulimit -v 1500000; exec "$0" {words}"#
    ))
}

#[test]
fn absurd_schemes_are_refused() {
    let folder = Folder::new();
    let row = |right: &str| HEAT.replace("a u_xx̄", right);
    let forty = |line: &dyn Fn(usize) -> String| (1..=40).map(line).collect::<String>();
    let doubling = forty(&|i| format!("let d{i} = sin(d{0}) + cos(d{0})\n", i - 1));
    let calling = forty(&|i| format!("let f{i}(v) = f{0}(f{0}(v))\n", i - 1));
    let branching = forty(&|i| format!("let f{i}(v) = f{0}(sin(v)) + f{0}(cos(v))\n", i - 1));
    for link in 0..20 {
        folder.write(
            &format!("link{link}.setka"),
            format!("use \"link{}.setka\"", link + 1),
        );
    }
    for (text, message) in [
        (
            format!("{}let f0(v) = v\n{branching}", row("f40(u)")),
            "10000 calls",
        ),
        (
            format!("{}let d0 = u\n{doubling}", row("d40")),
            "expands beyond the limit",
        ),
        (
            format!("{}let f0(v) = v + sin(v)\n{calling}", row("f40(u)")),
            "expands beyond the limit",
        ),
        (
            row(&format!("{}u{}", "(".repeat(100_000), ")".repeat(100_000))),
            "nested",
        ),
        (row(&format!("{}u", "-".repeat(100_000))), "nested"),
        (format!("{}let b = c\nlet c = b", row("b")), "itself"),
        (format!("use \"absurd.setka\"\n{HEAT}"), "itself"),
        (format!("use \"link0.setka\"\n{HEAT}"), "16"),
        (row("u_{m+1000000}"), "64"),
        (row(&format!("u_{}", "x".repeat(150))), "limit"),
        (row("u^{n-1000000}"), "10000"),
        (format!("{HEAT}#{}", " ".repeat(5 << 20)), "too large"),
    ] {
        folder.write("absurd.setka", text);
        capped(&folder, "run absurd.setka").refused(message);
    }
    capped(&folder, "check /dev/zero").refused("too large");
}

#[test]
fn grids_and_meshes_too_large_for_memory_are_refused() {
    let folder = Folder::new();
    let schemes = crate::repository().join("schemes");
    let bundled =
        |name: &str, flags: &str| format!("run '{}/{name}.md' {flags}", schemes.display());
    for (words, message) in [
        ("run heat.setka --set M=1e12".to_owned(), "the limit is"),
        ("run heat.setka --set M=1e9".to_owned(), "--max-memory"),
        (
            "run heat.setka --set M=1e6 --max-memory 1M".to_owned(),
            "--max-memory",
        ),
        // Within the default limit, but not within what this process may have.
        ("run heat.setka --set M=2e8".to_owned(), "memory"),
        ("run heat.setka --set tau=1e-300".to_owned(), "steps"),
        (bundled("wave-3d", "--set h=0.001"), "memory"),
        (bundled("characteristic-p1", "--set A=1e-12"), "nodes"),
    ] {
        capped(&folder, &words).refused(message);
    }
}

#[test]
fn every_run_has_an_end() {
    let folder = Folder::new();
    capped(&folder, "run heat.setka --set T=inf").refused("would never end");
    capped(&folder, "check heat.setka --set T=inf").with(0, "warning: this run would never end");
    folder.write("restless.setka", "grid x in [0, 1] step h = 0.5\ntime t in [0, inf] step τ = 1\nunknown u\nu everywhere: û = -u\ninitial u = 1\nstop when u_0 == 0");
    let ended = capped(&folder, "run restless.setka --backend vm --json").with(1, "--max-steps");
    assert_eq!(
        (
            ended.json()["status"].as_str(),
            ended.json()["steps"].as_u64()
        ),
        (Some("failed"), Some(10_000_000))
    );
}
