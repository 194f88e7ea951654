//! How time and memory grow with the grid, the steps and the cores; and the time to start.

use crate::Outcome;
use crate::baselines::scipy;
use crate::measure::{
    against, apart, best, case, figure, options, output, pace_of, project, row, seconds, table,
};
use std::process::Command;

const GAS: &str = "schemes/gas-log.md";

fn setka(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_setka"));
    command.args(arguments.split(' ')).current_dir(project(""));
    command
}

pub fn mesh() -> Outcome {
    let headings = [
        "scheme",
        "nodes",
        "set-up, s",
        "peak, MiB",
        "SciPy's product, ns a node",
        "a step",
    ];
    table(
        "Meshes: set-up includes generating the mesh. SciPy multiplies by the same matrix.",
        &headings,
    );
    for name in ["characteristic-p1", "compact-hermite"] {
        for (area, steps) in [("2.6e-5", 2000), ("7.7e-7", 100)] {
            let file = format!("schemes/{name}.md");
            let end = format!("{}e-4", 3 * steps);
            let settings = [("A", area), ("tau", "1e-4"), ("T", &end)];
            let run = apart(&file, "", &settings)?;
            let matrix = case(&file, None)?
                .start(&options(&settings))?
                .interpolations()?
                .remove(0);
            let theirs = scipy("product", &matrix, steps)? * 1e9 / (run.nodes * steps as f64);
            row(&[
                name.to_owned(),
                run.nodes.to_string(),
                figure(run.setup),
                figure(run.mebibytes),
                figure(theirs),
                against(run.pace, theirs),
            ]);
        }
    }
    Ok(())
}

pub fn size() -> Outcome {
    table(
        "gas-log, `smooth`, by size and length.",
        &["M", "steps", "ns a node and step", "peak, MiB"],
    );
    for (count, steps) in [
        ("1e4", 1000),
        ("1e4", 100_000),
        ("1e5", 1000),
        ("1e6", 100),
        ("1e7", 30),
    ] {
        let run = apart(
            GAS,
            "smooth",
            &[("M", count), ("tau", "1e-8"), ("T", &format!("{steps}e-8"))],
        )?;
        row(&[
            count.to_owned(),
            steps.to_string(),
            figure(run.pace),
            figure(run.mebibytes),
        ]);
    }
    Ok(())
}

pub fn lines() -> Outcome {
    table(
        "Peaceman–Rachford, both half steps.",
        &["nodes", "ns a node and step"],
    );
    for count in [128, 256, 512, 1024, 2048] {
        let steps = 100_000_000 / (count * count);
        let options = options(&[]).set("M", count).set("N", steps);
        row(&[
            format!("{}²", count + 1),
            figure(pace_of("schemes/peaceman-rachford.md", None, &options)?),
        ]);
    }
    Ok(())
}

pub fn cores() -> Outcome {
    table(
        "Whole commands on one thread and on two: seconds.",
        &["command", "one", "two"],
    );
    for command in [
        "study schemes/gas-log.md --case bump --set T=50 --vary C=1..12",
        "run schemes/gas-log.md --set M=2e5 --set T=0.002 --set N=2000",
        "run schemes/heat-2d.md --set M=2048 --set T=2000tau",
    ] {
        let time = |threads: u32| {
            // A study would otherwise find its cells already recorded.
            let fresh = if command.starts_with("study") {
                " --no-journal"
            } else {
                ""
            };
            best(|| {
                seconds(|| output(&mut setka(&format!("{command} --threads {threads}{fresh}"))))
            })
        };
        let one = time(1)?;
        row(&[format!("`{command}`"), figure(one), against(time(2)?, one)]);
    }
    Ok(())
}

pub fn start() -> Outcome {
    table(
        "From text to result, for gas-log at τ = h = 0.01: seconds.",
        &["back end", "whole command"],
    );
    let command = |backend: &str| setka(&format!("run {GAS} --set tau=0.01 --backend {backend}"));
    let cold = best(|| {
        let cache = tempfile::tempdir()?;
        seconds(|| output(command("native").env("SETKA_CACHE", cache.path())))
    })?;
    row(&[
        "vm".to_owned(),
        figure(best(|| seconds(|| output(&mut command("vm"))))?),
    ]);
    row(&["native, compiling".to_owned(), figure(cold)]);
    row(&[
        "native, cached".to_owned(),
        figure(best(|| seconds(|| output(&mut command("native"))))?),
    ]);
    Ok(())
}
