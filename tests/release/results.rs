//! The frozen schemes give the release's numbers, to rounding.

use crate::runs::{self, SmallRun};
use crate::{Folder, PORTABLE, read_recorded, recorded, split_checkpoint, write_recorded};
use rayon::prelude::*;
use serde_json::Value;
use setka::plot::Plot;
use setka::study::Study;
use setka::{Isa, Options};
use std::fs;

/// How far a number may move with the order of rounding, as a share of itself.
const RELATIVE: f64 = 1e-9;

/// The same as a share of the solution's largest value: errors and drifts are small differences.
const FLOOR: f64 = 1e-11;

#[test]
#[ignore = "rewrites recorded/ with the released command"]
fn record() {
    let folder = Folder::released();
    let results = runs::all().into_iter().map(|run| {
        let checkpoint = run.checkpoint();
        let arguments = run.arguments();
        let command = format!("run {arguments} {PORTABLE} --json --checkpoint {checkpoint}");
        let mut summary = folder.done(&command).json();
        fs::copy(folder.path(&checkpoint), recorded(&checkpoint)).unwrap();
        let keys = summary.as_object_mut().unwrap();
        keys.retain(|key, _| key != "seconds" && key != "backend");
        (run.name, summary)
    });
    write_recorded("results.json", results);
}

/// The last layer of each unknown, read from the release's checkpoint as the manual describes it.
fn released_fields(run: &SmallRun) -> Vec<(String, Vec<f64>)> {
    let bytes = fs::read(recorded(&run.checkpoint())).unwrap();
    let (header, body) = split_checkpoint(&bytes);
    let (mut numbers, _) = body.as_chunks::<8>();
    let mut fields = Vec::new();
    for unknown in header["unknowns"].as_array().unwrap() {
        let count = |key: &str| unknown[key].as_u64().unwrap() as usize;
        let newest = numbers[..count("values")].iter().copied();
        let name = unknown["name"].as_str().unwrap().to_owned();
        fields.push((name, newest.map(f64::from_le_bytes).collect()));
        let layers = 1 + count("earlier") + usize::from(unknown["initial"] == true);
        numbers = &numbers[layers * count("values")..];
    }
    fields
}

fn is_near(found: f64, released: f64, size: f64) -> bool {
    (found - released).abs() <= RELATIVE * released.abs() + FLOOR * size
}

/// Lists where `found` departs from `released`. It may have more keys.
fn compare(path: &str, found: &Value, released: &Value, size: f64, faults: &mut Vec<String>) {
    if let Some(entries) = released.as_object() {
        for (key, released) in entries {
            let size = if key == "relative_errors" { 1.0 } else { size };
            let path = format!("{path}.{key}");
            compare(&path, &found[key], released, size, faults);
        }
        return;
    }
    let agrees = match (found.as_f64(), released.as_f64()) {
        (Some(found), Some(value)) if released.is_f64() => is_near(found, value, size),
        _ => found == released,
    };
    if !agrees {
        faults.push(format!("{path} is {found}, and was {released}"));
    }
}

fn faults_of(small: &SmallRun, released: &Value) -> Vec<String> {
    let fields = released_fields(small);
    let values = fields.iter().flat_map(|(_, values)| values);
    let size = values.fold(0.0, |size: f64, value| size.max(value.abs()));
    let case = small.scheme.case(small.case.as_deref()).unwrap();
    let mut faults = Vec::new();
    for isa in Isa::available() {
        let mut options = small.options();
        options.setup.isa = isa;
        let mut run = case.start(&options).unwrap();
        let summary = run.finish().unwrap().to_json();
        let path = format!("{} on {}", small.name, isa.name());
        compare(&path, &summary, released, size, &mut faults);
        for (name, released) in &fields {
            let found = run.field(name).unwrap();
            assert_eq!(found.len(), released.len(), "{path}: {name}");
            let moved = (0..found.len()).find(|&node| !is_near(found[node], released[node], size));
            faults.extend(moved.map(|node| {
                format!(
                    "{path}: {name}[{node}] is {}, and was {}",
                    found[node], released[node]
                )
            }));
        }
    }
    faults
}

#[test]
fn every_case_ends_as_it_did() {
    let released = read_recorded("results.json");
    let runs = runs::all();
    assert_eq!(runs.len(), released.as_object().unwrap().len());
    let faults: Vec<_> = runs
        .par_iter()
        .flat_map(|run| faults_of(run, &released[&run.name]))
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_study_and_plot_is_accepted() {
    let count = |(_, scheme): &(String, setka::Scheme)| {
        let studies = Study::declared(scheme).unwrap();
        let runs = studies.iter().map(|study| study.prepare().unwrap().runs());
        let plots = Plot::declared(scheme).unwrap();
        for plot in &plots {
            plot.check(&Options::default()).unwrap();
        }
        [studies.len(), runs.sum(), plots.len()]
    };
    let counts: Vec<_> = runs::schemes().par_iter().map(count).collect();
    let totals = [0, 1, 2].map(|kind| counts.iter().map(|each| each[kind]).sum::<usize>());
    assert_eq!(totals, [47, 355, 45], "studies, their runs, and plots");
}
