//! One small run for each case of the frozen schemes.

use crate::fixture;
use setka::{Backend, Options, Scheme};
use std::fs;

/// What makes the runs of a file small. The notation's examples are small as they stand.
///
/// Where data or solutions jump, the counts are such that no rounding decides on which side of a
/// jump a node falls.
const SETTINGS: [(&str, &str); 25] = [
    ("acoustics", "M=40"),
    ("boundary-layer", "M=40"),
    ("burgers", "M=32"),
    ("characteristic-p1", "A=0.01 T=0.2"),
    ("compact-cubic", "A=0.01 T=0.2"),
    ("compact-hermite", "A=0.01 T=0.2"),
    ("compact-least-squares", "A=0.01 T=0.2"),
    ("compact-subset", "A=0.01 T=0.2"),
    ("flux-limiter", "M=32"),
    ("gas-2d", "M=8 T=0.05"),
    ("gas-log", "M=32 tau=0.01"),
    ("gas-rho", "M=40 tau=0.01"),
    ("heat", "M=20"),
    ("heat-2d", "M=10"),
    ("kdv", "M=100 T=0.16"),
    ("lax-friedrichs", "M=32"),
    ("nonlinear-boundary", "M=50"),
    ("numerov", "M=20"),
    ("peaceman-rachford", "M=10"),
    ("poisson", "M=10"),
    ("rotating-hill", "A=0.02 T=0.2"),
    ("transport-explicit", "M=64 N=32"),
    ("transport-implicit", "M=64 N=32"),
    ("wave", "M=40"),
    ("wave-3d", "M=6"),
];

/// A case of a frozen file.
pub struct SmallRun {
    /// The file's name without its extension, and then the case's after a dot.
    pub name: String,
    pub scheme: Scheme,
    pub case: Option<String>,
    file: String,
    settings: &'static str,
}

/// The name and the scheme of each frozen file.
pub fn schemes() -> Vec<(String, Scheme)> {
    let mut schemes = Vec::new();
    for entry in fs::read_dir(fixture("release/schemes")).unwrap() {
        let entry = entry.unwrap();
        let name = entry.file_name().into_string().unwrap();
        schemes.push((name, Scheme::from_file(entry.path()).unwrap()));
    }
    schemes.sort_by(|a, b| a.0.cmp(&b.0));
    schemes
}

pub fn all() -> Vec<SmallRun> {
    let mut runs = Vec::new();
    for (file, scheme) in schemes() {
        let (stem, _) = file.split_once('.').unwrap();
        let settings = SETTINGS.iter().find(|(name, _)| *name == stem);
        let mut cases: Vec<_> = scheme.cases().into_iter().map(Some).collect();
        if cases.is_empty() {
            cases.push(None);
        }
        runs.extend(cases.into_iter().map(|case| SmallRun {
            name: case.map_or(stem.to_owned(), |case| format!("{stem}.{case}")),
            scheme: scheme.clone(),
            case: case.map(str::to_owned),
            file: file.clone(),
            settings: settings.map_or("", |(_, settings)| settings),
        }));
    }
    runs
}

impl SmallRun {
    /// The arguments that choose its file and case.
    pub fn source(&self) -> String {
        let case = self.case.iter().map(|case| format!(" --case {case}"));
        format!("@/schemes/{}{}", self.file, case.collect::<String>())
    }

    /// Those, and its settings.
    pub fn arguments(&self) -> String {
        let settings = self.settings.split_whitespace();
        let flags: String = settings.map(|each| format!(" --set {each}")).collect();
        self.source() + &flags
    }

    /// Its settings, for the library.
    pub fn options(&self) -> Options {
        let mut options = Options::default().backend(Backend::Vm).threads(1);
        for setting in self.settings.split_whitespace() {
            let (name, value) = setting.split_once('=').unwrap();
            options = options.set(name, value);
        }
        options
    }

    /// The name of the checkpoint that the release wrote at its end.
    pub fn checkpoint(&self) -> String {
        format!("{}.checkpoint", self.name)
    }
}
