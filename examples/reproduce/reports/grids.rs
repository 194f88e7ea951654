//! What the rows of the three one-dimensional reports claim.

use super::row::{Cell, Claim, Measure, Norm, Problem, PublishedRow, Status, TOLERANCE};
use super::{Record, Result, sensitive};

const GAS: [&str; 5] = ["C", "gamma", "mu", "tau", "h"];
/// The significant digits that the reports print.
const GAS_DIGITS: i32 = 7;
const TRANSPORT_DIGITS: i32 = 4;
/// Mass drift is a difference of near numbers, so it has this absolute bound besides.
const DRIFT_TOLERANCE: f64 = 1e-9;
/// The time step of the tables that name none.
const TAU: f64 = 0.001;
/// The most node updates in a quick run against an exact solution or a nested grid.
const QUICK_WORK: f64 = 1.2e6;
/// The most in a quick run from a jump: the bump to its end.
const QUICK_JUMP_WORK: f64 = 7.1e7;

pub fn gas_log_smooth(record: &Record) -> Result<Option<PublishedRow>> {
    let problem = Problem::new("gas-log", Some("smooth")).with(record, &GAS)?;
    let mut cell = error_cell(record, problem, record.text("field")?, 1.0)?;
    cell.claims = claims(record, "reference", Some(GAS_DIGITS), 0.0)?;
    row(record, cell.work <= QUICK_WORK, vec![cell])
}

pub fn gas_log_jump(record: &Record) -> Result<Option<PublishedRow>> {
    let problem = Problem::new("gas-log", Some(record.text("problem")?)).with(record, &GAS)?;
    let is_default = problem
        .settings()
        .map(|(_, value)| value)
        .eq([1.0, 1.0, 0.1, TAU, 0.01]);
    let quantity = record.text("quantity")?;
    let steps = record.number("after_steps")?;
    let absolute = if quantity == "mass_drift" {
        DRIFT_TOLERANCE
    } else {
        0.0
    };
    let mut claims = claims(record, "reference", Some(GAS_DIGITS), absolute)?;
    let measure = if quantity == "settling_time" {
        claims.push(settles_after(steps, record.number("tau")?));
        Measure::SettlingTime
    } else {
        Measure::Watch(quantity.to_owned(), steps as u64)
    };
    let cell = Cell {
        heading: "",
        printed: Some(record.text("published")?.to_owned()),
        problems: vec![problem],
        work: work(10.0 / record.number("h")?, steps),
        measure,
        claims,
    };
    row(
        record,
        is_default && cell.work <= QUICK_JUMP_WORK,
        vec![cell],
    )
}

pub fn gas_log_settling(record: &Record) -> Result<Option<PublishedRow>> {
    let case = record.text("problem")?;
    let problem = Problem::new("gas-log", Some(case)).with(record, &GAS[..3])?;
    let (problem, intervals, quick) = if case == "inflow" {
        let quick = record.text("table")? == "59" && record.text("u_in")? == "4";
        (problem.with(record, &["rho_in", "u_in"])?, 1000.0, quick)
    } else {
        let quick = record.text("mu")? == "0.1" && record.number("K")? <= 3.0;
        (problem.with(record, &["K"])?, 100.0, quick)
    };
    let steps = record.number("reference_steps")?;
    let mut claims = vec![settles_after(steps, TAU)];
    if Status::of(record)? == Status::Match {
        claims.push(printed(record.number("published_time")?, GAS_DIGITS, 0.0));
    }
    let cell = Cell {
        heading: "",
        printed: Some(record.text("published_time")?.to_owned()),
        problems: vec![problem],
        work: work(intervals, steps),
        measure: Measure::SettlingTime,
        claims,
    };
    row(record, quick, vec![cell])
}

pub fn gas_rho_smooth(record: &Record) -> Result<Option<PublishedRow>> {
    let of_case = |case| {
        let problem = Problem::new("gas-rho", Some(case)).with(record, &GAS)?;
        error_cell(record, problem, "H", 1.0)
    };
    let as_printed = Cell {
        heading: "one step more",
        claims: claims(record, "reference_one_step_more", Some(GAS_DIGITS), 0.0)?,
        ..of_case("one_step_more")?
    };
    let as_meant = Cell {
        heading: "at t = 1",
        printed: None,
        claims: claims(record, "reference", None, 0.0)?,
        ..of_case("smooth")?
    };
    row(
        record,
        as_meant.work <= QUICK_WORK,
        vec![as_printed, as_meant],
    )
}

pub fn transport(record: &Record) -> Result<Option<PublishedRow>> {
    let scheme = record.text("scheme")?;
    let flux = record.text("flux")?;
    let implicit = scheme == "implicit";
    let names: &[_] = if implicit {
        &["omega", "tau", "h"]
    } else {
        &["tau", "h"]
    };
    let problem = Problem::new(&format!("transport-{scheme}"), Some(flux)).with(record, names)?;
    let mut cell = error_cell(record, problem, "v", 4.0)?;
    let several_roots =
        implicit && flux == "quadratic" && record.number("tau")? > record.number("h")?;
    cell.claims = if several_roots {
        vec![Claim::AnyRoot(record.number("reference")?)]
    } else {
        claims(record, "reference", Some(TRANSPORT_DIGITS), 0.0)?
    };
    row(record, cell.work <= QUICK_WORK, vec![cell])
}

fn row(record: &Record, quick: bool, cells: Vec<Cell>) -> Result<Option<PublishedRow>> {
    Ok(Some(PublishedRow {
        file: record.file,
        status: Status::of(record)?,
        quick,
        record: record.clone(),
        cells,
    }))
}

/// A norm at t = 1 on an interval of this length, as the columns `against` and `norm` say.
fn error_cell(record: &Record, problem: Problem, unknown: &str, length: f64) -> Result<Cell> {
    let name = record.text("norm")?;
    let norm = Norm {
        unknown: unknown.to_owned(),
        name: name.trim_start_matches("rel").to_owned(),
        relative: name.starts_with("rel"),
    };
    let (ratio, measure) = match record.text("against")? {
        "exact" => (1.0, Measure::Error(norm)),
        level => {
            let ratio = 2_usize.pow(level.trim_start_matches('k').parse()?);
            (ratio as f64, Measure::Difference(norm, ratio))
        }
    };
    let tau = record.number("tau")?;
    let h = record.number("h")?;
    Ok(Cell {
        heading: "",
        printed: Some(record.text("published")?.to_owned()),
        problems: vec![problem],
        work: work(ratio * length / h, ratio / tau),
        measure,
        claims: Vec::new(),
    })
}

/// A step's fixed cost is about that of a hundred nodes.
fn work(intervals: f64, steps: f64) -> f64 {
    (intervals + 100.0) * steps
}

/// What the row's status asks of the value in `column`. With `digits`, that is the one in print.
fn claims(record: &Record, column: &str, digits: Option<i32>, absolute: f64) -> Result<Vec<Claim>> {
    let reference = || Result::Ok(Claim::near(record.number(column)?, TOLERANCE, absolute));
    Ok(match (Status::of(record)?, digits) {
        (Status::Sensitive, Some(_)) => vec![sensitive::claim(record, column)?],
        (Status::Sensitive, None) => vec![Claim::Ends],
        (Status::Diverged, _) => vec![Claim::Diverges],
        (Status::Match, Some(digits)) => {
            vec![
                reference()?,
                printed(record.number("published")?, digits, absolute),
            ]
        }
        _ => vec![reference()?],
    })
}

/// Within a unit of the last digit: in ten rows the print is not the reference rounded to nearest.
fn printed(value: f64, digits: i32, absolute: f64) -> Claim {
    let unit = 10_f64.powf(value.abs().log10().floor() - f64::from(digits - 1));
    Claim::near(value, 0.0, unit + absolute)
}

/// After exactly so many steps.
fn settles_after(steps: f64, tau: f64) -> Claim {
    Claim::near((steps - 1.0) * tau, 0.0, tau / 4.0)
}
