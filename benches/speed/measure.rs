//! Timing runs, and printing tables.

use crate::Outcome;
use setka::{Backend, Case, Options, Run, Scheme};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

/// The first argument of a process that makes one run, so that its peak memory is that run's.
pub const APART: &str = "--apart";

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn case(file: &str, name: Option<&str>) -> Outcome<Case> {
    Ok(Scheme::from_file(project(file))?.case(name)?)
}

/// One thread, and these settings.
pub fn options(settings: &[(&str, &str)]) -> Options {
    settings
        .iter()
        .fold(Options::default().threads(1), |options, (name, value)| {
            options.set(name, *value)
        })
}

pub fn best(mut measure: impl FnMut() -> Outcome<f64>) -> Outcome<f64> {
    Ok(measure()?.min(measure()?).min(measure()?))
}

pub fn seconds<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<f64> {
    let start = Instant::now();
    work().map(|_| start.elapsed().as_secs_f64())
}

/// Nanoseconds a node and step to the end of a run.
pub fn pace(run: &mut Run) -> Outcome<f64> {
    pace_over(u64::MAX, run)
}

fn pace_over(steps: u64, run: &mut Run) -> Outcome<f64> {
    let before = run.steps();
    let seconds = seconds(|| match run.advance(steps).failure() {
        Some(failure) => Err(failure.diagnostic.clone().into()),
        None => Ok(()),
    })?;
    Ok(seconds * 1e9 / (run.nodes() as f64 * (run.steps() - before) as f64))
}

/// The same for a new run. The default back end is timed with a warm cache, loading included.
pub fn pace_of(file: &str, name: Option<&str>, options: &Options) -> Outcome<f64> {
    if options.backend == Backend::Auto {
        case(file, name)?.start(&options.clone().backend(Backend::Native))?;
    }
    best(|| pace(&mut case(file, name)?.start(options)?))
}

/// A run in a process of its own.
pub struct Apart {
    pub nodes: f64,
    /// Seconds to make the grid or mesh and layer 0.
    pub setup: f64,
    pub pace: f64,
    /// The peak of resident memory, where the system tells it.
    pub mebibytes: f64,
}

pub fn apart(file: &str, name: &str, settings: &[(&str, &str)]) -> Outcome<Apart> {
    let settings = settings.iter().flat_map(|(name, value)| [name, value]);
    let printed = output(
        Command::new(std::env::current_exe()?)
            .args([APART, file, name])
            .args(settings),
    )?;
    let [nodes, setup, pace, mebibytes] =
        serde_json::from_str::<[Option<f64>; 4]>(&printed)?.map(|value| value.unwrap_or(f64::NAN));
    Ok(Apart {
        nodes,
        setup,
        pace,
        mebibytes,
    })
}

pub fn report_apart(words: &[String]) -> Outcome {
    let case = case(
        &words[0],
        Some(words[1].as_str()).filter(|name| !name.is_empty()),
    )?;
    case.start(&options(&[]).backend(Backend::Native))?;
    let settings: Vec<_> = words[2..]
        .chunks_exact(2)
        .map(|pair| (pair[0].as_str(), pair[1].as_str()))
        .collect();
    let start = Instant::now();
    let mut run = case.start(&options(&settings).backend(Backend::Native))?;
    let setup = start.elapsed().as_secs_f64();
    // The best third, as for the baselines: the first also pays for touching fresh memory.
    let steps = run.total_steps().unwrap_or(3) / 3;
    let pace = best(|| pace_over(steps, &mut run))?;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?
            .split_whitespace()
            .next()?
            .parse::<f64>()
            .ok()
    });
    println!(
        "{}",
        serde_json::json!([
            run.nodes(),
            setup,
            pace,
            peak.map(|kibibytes| kibibytes / 1024.0)
        ])
    );
    Ok(())
}

/// What a command prints, if it succeeds.
pub fn output(command: &mut Command) -> Outcome<String> {
    let output = command
        .output()
        .map_err(|error| format!("cannot run {:?}: {error}", command.get_program()))?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        return Err(format!("{command:?} failed: {said}").into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// Starts a Markdown table.
pub fn table(title: &str, headings: &[&str]) {
    println!(
        "\n{title}\n\n| {} |\n|{}",
        headings.join(" | "),
        "---|".repeat(headings.len())
    );
}

pub fn row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}

/// A number to three digits.
pub fn figure(value: f64) -> String {
    format!(
        "{value:.*}",
        (2.0 - (value * 1.0005).log10().floor()).clamp(0.0, 6.0) as usize
    )
}

/// A time, and how many times faster than the baseline it is.
pub fn against(time: f64, baseline: f64) -> String {
    format!("{} ({:.1}×)", figure(time), baseline / time)
}
