//! What the rows about triangular meshes claim.

use super::row::{Cell, Claim, Measure, Norm, Problem, PublishedRow, Status, TOLERANCE};
use super::{Record, Result};

/// The largest triangle areas of the thesis's first table, which its file lists by node count.
const AREAS: [f64; 18] = [
    3e-3, 2.5e-3, 2e-3, 1.5e-3, 1e-3, 5e-4, 4e-4, 3e-4, 2.5e-4, 2e-4, 1.75e-4, 1.5e-4, 1.25e-4,
    1e-4, 7.5e-5, 5e-5, 4e-5, 2.5e-5,
];
/// The relative step between the areas of near meshes.
const NEAR: f64 = 0.005;
/// How far the numbers of two meshes of the same largest area may differ, relatively.
const MESH_BOUNDS: [(&str, f64); 4] = [("N", 0.07), ("L1", 0.10), ("L2", 0.10), ("Linf", 0.12)];
/// How many times a method's error may exceed that on another mesh.
const METHOD_BOUND: f64 = 1.3;
/// The smallest area of a quick row.
const QUICK_AREA: f64 = 5e-4;

/// The thesis's five tables, on generated meshes.
pub fn thesis(record: &Record) -> Result<Option<PublishedRow>> {
    let table = record.text("table")?;
    let mut areas = AREAS
        .into_iter()
        .filter(|&area| table != "4" || area != 2e-4);
    let area = areas
        .nth(record.place)
        .ok_or("the table has too many rows")?;
    let reach = match table {
        "4" => 1,
        "5" => 2,
        _ => 0,
    };
    let problem = Problem::new("characteristic-p1", None).with(record, &["T", "tau"])?;
    let near = |index| {
        problem
            .clone()
            .set("A", area * (1.0 + NEAR * f64::from(index)))
    };
    let problems: Vec<_> = (-reach..=reach).map(near).collect();
    let work = record.number("T")? / record.number("tau")? / area;
    let bounded = |(heading, bound)| {
        let claim = Claim::near(record.number(heading)?, bound, 0.0);
        cell(record, heading, &problems, work, claim)
    };
    let cells = MESH_BOUNDS
        .map(bounded)
        .into_iter()
        .collect::<Result<_>>()?;
    let mut row = row(record, Status::OtherMesh, area >= QUICK_AREA, cells);
    row.record
        .fields
        .push(("area".to_owned(), format!("{area:e}")));
    Ok(Some(row))
}

/// The independent values on the two given meshes.
pub fn reference(record: &Record) -> Result<Option<PublishedRow>> {
    let Some(problem) = method(record.text("method")?) else {
        return Ok(None);
    };
    let mut problem = problem.with(record, &["T", "tau"])?;
    problem.mesh = Some(record.text("mesh")?.to_owned());
    let problems = [problem];
    let work = record.number("T")? / record.number("tau")? / QUICK_AREA;
    let bounded = |heading| {
        let claim = Claim::near(record.number(heading)?, TOLERANCE, 0.0);
        cell(record, heading, &problems, work, claim)
    };
    let cells = ["L1", "L2", "Linf"]
        .map(bounded)
        .into_iter()
        .collect::<Result<_>>()?;
    Ok(Some(row(record, Status::Unprinted, true, cells)))
}

/// Each method's error as the mesh and the time step shrink together.
pub fn methods(record: &Record) -> Result<Option<PublishedRow>> {
    let area = record.number("area")?;
    let steps = record.number("steps")?;
    let problem = method(record.text("method")?).ok_or("this method has no scheme file")?;
    let problem = problem.set("tau", 1.0 / steps).set("A", area);
    let claim = Claim::AtMost(METHOD_BOUND * record.number("L1")?);
    let cells = vec![cell(record, "L1", &[problem], steps / area, claim)?];
    Ok(Some(row(
        record,
        Status::OtherMesh,
        area >= QUICK_AREA,
        cells,
    )))
}

fn method(name: &str) -> Option<Problem> {
    Some(match name {
        "p1" => Problem::new("characteristic-p1", None),
        "p2-lsq-p1" => Problem::new("compact-least-squares", Some("thesis")),
        "p2-lsqh-poly" => Problem::new("compact-least-squares", Some("scaled")),
        "p2-first-p1" => Problem::new("compact-subset", None),
        "p3-lsqh-poly" => Problem::new("compact-cubic", None),
        "hermite" => Problem::new("compact-hermite", None),
        _ => return None,
    })
}

fn row(record: &Record, status: Status, quick: bool, cells: Vec<Cell>) -> PublishedRow {
    PublishedRow {
        file: record.file,
        status,
        quick,
        record: record.clone(),
        cells,
    }
}

fn cell(
    record: &Record,
    heading: &'static str,
    problems: &[Problem],
    work: f64,
    claim: Claim,
) -> Result<Cell> {
    let measure = match heading {
        "N" => Measure::Nodes,
        norm => Measure::Error(Norm {
            unknown: "u".to_owned(),
            name: norm.to_owned(),
            relative: false,
        }),
    };
    Ok(Cell {
        heading,
        printed: Some(record.text(heading)?.to_owned()),
        problems: problems.to_vec(),
        work,
        measure,
        claims: vec![claim],
    })
}
