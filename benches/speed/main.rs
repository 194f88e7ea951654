//! Times Setka beside its baselines in one run, and prints the tables of the book's page on speed.
//!
//! `cargo bench --bench speed [SECTION...]`, with the sections named in [`SECTIONS`].

mod baselines;
mod growth;
mod measure;
mod steps;

use std::error::Error;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;
type Section = (&'static str, fn() -> Outcome);

const SECTIONS: [Section; 8] = [
    ("gas", steps::gas),
    ("explicit", steps::explicit),
    ("poisson", steps::poisson),
    ("mesh", growth::mesh),
    ("size", growth::size),
    ("lines", growth::lines),
    ("cores", growth::cores),
    ("start", growth::start),
];

fn main() -> Outcome {
    let words: Vec<_> = std::env::args()
        .skip(1)
        .filter(|word| word != "--bench")
        .collect();
    if words.first().is_some_and(|word| word == measure::APART) {
        return measure::report_apart(&words[1..]);
    }
    if let Some(word) = words
        .iter()
        .find(|word| SECTIONS.iter().all(|(name, _)| name != word))
    {
        return Err(format!(
            "there is no section `{word}`; they are {:?}",
            SECTIONS.map(|(name, _)| name)
        )
        .into());
    }
    println!(
        "Instruction set: {}. Each time is the best of three.",
        setka::Isa::best().name()
    );
    let chosen = SECTIONS
        .iter()
        .filter(|(name, _)| words.is_empty() || words.iter().any(|word| word == name));
    let mut missed = 0;
    for (name, section) in chosen {
        if let Err(error) = section() {
            eprintln!("section `{name}` was not measured: {error}");
            missed += 1;
        }
    }
    if missed == 0 {
        Ok(())
    } else {
        Err(format!("{missed} sections were not measured").into())
    }
}
