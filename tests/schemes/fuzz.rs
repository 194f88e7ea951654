//! Damaged copies of the bundled schemes are refused or run, and never panic.

use crate::support::{cases, files, repeatable, values, vm};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::TestRunner;
use setka::{Diagnostics, Scheme};
use std::cell::Cell;

/// Larger grids would only take longer.
const MOST_NODES: u64 = 12_000;

#[rustfmt::skip]
const WORDS: &[&str] = &[
    "0", "1", "2", "0.5", "1e300", "inf", "x", "y", "t", "h", "τ", "m", "n", "M", "N", "u", "û", "ǔ",
    "(1/0)", "sqrt(-1)", "sum(u)", "max(û)", "u_0", "û_M", "exact(u)", "initial(u)", "(x < t)",
];
#[rustfmt::skip]
const SUFFIXES: &[&str] = &[
    "_x", "_x̄", "_x̊", "_t", "_t̄", "_s", "_y", "_0", "_M", "_{m+2}", "_{m-1/2}", "^{n-2}", "^{n+1}",
    "^2", "^-1", "^0.5", "\u{302}", "\u{30c}",
];
const CLAUSES: &[&str] = &[
    " periodic",
    " at half",
    " nodes (m/M)^2",
    " + u",
    " û",
    " * 0",
];

#[derive(Clone, Debug)]
enum Damage {
    /// Puts a word in place of a name or a number.
    Replace(Index, &'static str),
    /// Puts another of the file's words there.
    Copy(Index, Index),
    Suffix(Index, &'static str),
    Extend(Index, &'static str),
    DropLine(Index),
}

fn damage() -> impl Strategy<Value = Damage> {
    let (place, select) = (any::<Index>, prop::sample::select::<&str>);
    prop_oneof![
        3 => (place(), select(WORDS)).prop_map(|(at, word)| Damage::Replace(at, word)),
        2 => (place(), place()).prop_map(|(at, from)| Damage::Copy(at, from)),
        3 => (place(), select(SUFFIXES)).prop_map(|(at, suffix)| Damage::Suffix(at, suffix)),
        1 => (place(), select(CLAUSES)).prop_map(|(at, clause)| Damage::Extend(at, clause)),
        1 => place().prop_map(Damage::DropLine),
    ]
}

impl Damage {
    fn apply(&self, text: &mut String) {
        let words = words(text);
        let ends: Vec<_> = text.match_indices('\n').map(|(end, _)| end).collect();
        match self {
            Self::Replace(at, word) => text.replace_range(at.get(&words).clone(), word),
            Self::Copy(at, from) => {
                let word = text[from.get(&words).clone()].to_owned();
                text.replace_range(at.get(&words).clone(), &word);
            }
            Self::Suffix(at, suffix) => text.insert_str(at.get(&words).end, suffix),
            Self::Extend(at, clause) => text.insert_str(*at.get(&ends), clause),
            Self::DropLine(at) => {
                let end = *at.get(&ends);
                text.drain(text[..end].rfind('\n').unwrap_or(0)..end);
            }
        }
    }
}

/// The names and numbers, but for the keyword or unknown that begins a line.
fn words(text: &str) -> Vec<std::ops::Range<usize>> {
    let apart =
        |c: char| !(c.is_alphanumeric() || "._".contains(c) || ('\u{300}'..'\u{370}').contains(&c));
    let pieces = text
        .lines()
        .flat_map(|line| line.split(apart).filter(|word| !word.is_empty()).skip(1));
    pieces
        .map(|word| {
            let start = word.as_ptr().addr() - text.as_ptr().addr();
            start..start + word.len()
        })
        .collect()
}

/// The code of a literate file, without its studies and plots.
fn code(markdown: &str) -> String {
    let blocks = markdown.split("```setka\n").skip(1);
    let mut depth = None;
    let runs = |line: &&str| {
        let (text, own) = (line.trim_start(), line.len() - line.trim_start().len());
        depth = depth.filter(|&depth| own > depth);
        depth = depth.or((text.starts_with("study ") || text.starts_with("plot ")).then_some(own));
        depth.is_none()
    };
    let lines = blocks.flat_map(|block| block.split("```").next().unwrap().lines());
    let code: String = lines.filter(runs).flat_map(|line| [line, "\n"]).collect();
    code.replace("use \"", "use \"schemes/")
}

/// Whether it came as far as stepping.
fn exercise(text: &str, case: Index) -> Result<bool, Diagnostics> {
    let scheme = Scheme::from_text("damaged", text)?;
    let case = scheme.case(*case.get(&cases(&scheme)))?;
    let mut options = vm();
    if case.is_on_mesh() {
        options = options.set("A", 0.02);
    }
    let counts = case.intervals(&options)?;
    if counts.iter().map(|count| count + 1).product::<u64>() > MOST_NODES {
        return Ok(false);
    }
    let mut run = case.start(&options)?;
    drop(run.systems());
    if run.advance(3).failure().is_none() {
        assert!(values(&run).iter().all(|value| value.is_finite()), "{text}");
    }
    run.summary().map(|_| true)
}

#[test]
fn damaged_schemes_never_panic() {
    let read = |path| code(&std::fs::read_to_string(path).unwrap());
    let texts: Vec<_> = files("schemes", "md").iter().map(read).collect();
    let config = repeatable(300);
    let (trials, stepped) = (config.cases, Cell::new(0));
    let strategy = (
        any::<Index>(),
        any::<Index>(),
        prop::collection::vec(damage(), 1..3),
    );
    let outcome = TestRunner::new(config).run(&strategy, |(file, case, damage)| {
        let mut text = file.get(&texts).clone();
        damage.iter().for_each(|damage| damage.apply(&mut text));
        match std::panic::catch_unwind(|| exercise(&text, case)) {
            Ok(Ok(ran)) => stepped.set(stepped.get() + u32::from(ran)),
            Ok(Err(errors)) => prop_assert!(errors.to_string().starts_with("error: ")),
            Err(_) => prop_assert!(false, "this panics:\n{text}"),
        }
        Ok(())
    });
    outcome.unwrap_or_else(|error| panic!("{error}"));
    assert!(stepped.get() > trials / 10, "only {} ran", stepped.get());
}
