//! The module `study`.

use super::{Checked, rod, vm};
use setka::study::{Batch, Cell, Curve, Ending, Entry, Format, Layer, Results, Study, Table};
use setka::{Diagnostic, Named};
use std::fmt::{Debug, Display};

implement!(Study, Results => Clone + Debug + Send + Sync);
implement!(Study => Display);
implement!(Batch => Send + Sync);
implement!(Cell, Curve, Entry, Layer, Table => Clone + Debug + PartialEq + Send + Sync);
implement!(Cell, Entry => Default);
implement!(Ending, Format => Copy + Debug + Default + Eq + Send + Sync);

#[test]
fn a_declared_study_gives_tables_and_curves() -> Checked {
    let scheme = rod();
    let declared: Vec<Study> = Study::declared(&scheme)?;
    assert_eq!(declared[1].name(), Some("orders"));
    let results: Results = Study::named(&scheme, "orders")?.options(vm()).run()?;
    assert_eq!(results.name(), Some("orders"));
    let warnings: &Vec<Diagnostic> = &results.warnings;
    assert!(warnings.is_empty());

    let table: Table = results.tables().remove(0);
    let _: String = table.caption;
    let header: Vec<String> = table.header;
    let rows: Vec<Vec<Entry>> = table.rows;
    assert_eq!((&*header[0], rows.len()), ("h", 3));
    assert_eq!(rows[0][0].text, String::from("0.1"));
    let error: Option<f64> = rows[0][table.keys].value;
    assert_eq!(error, Some(results.cells[0].errors["u"]["C"]));

    let curve: Curve = results.curves().remove(0);
    let names: [String; 3] = [curve.unknown, curve.norm, curve.step];
    assert_eq!(names, ["u", "C", "h"]);
    let _: (&'static str, String) = (curve.quantity, curve.label);
    let points: Vec<[f64; 2]> = curve.points;
    assert_eq!(points.len(), 3);

    for format in [
        Format::Table,
        Format::Csv,
        Format::Json,
        Format::Markdown,
        Format::Latex,
    ] {
        let text: String = results.render(format);
        assert!(text.contains("0.025"), "{text}");
    }
    let json: serde_json::Value = results.to_json();
    assert_eq!(json["study"], "orders");
    Ok(())
}

#[test]
fn a_batch_keeps_a_journal_and_fills_its_cells() -> Checked {
    let clauses = "case cooling set T = 0.1 vary a = 1 refine 2 at N/2";
    let mut batch: Batch = Study::new(&rod()).with(clauses)?.options(vm()).prepare()?;
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(batch.journal(folder.path().join("journal"))?, 0_usize);
    assert_eq!(batch.runs(), 3_usize);
    let mut last = (0, 0);
    let mut cells: Vec<Cell> = batch
        .run(|done: usize, all: usize| last = (done, all))
        .cells;
    assert_eq!(last, (3, 3));

    let cell = cells.remove(2);
    assert_eq!(
        (cell.case, cell.level),
        (Some(String::from("cooling")), 2_usize)
    );
    assert_eq!(cell.varied["a"], String::from("1"));
    assert_eq!(cell.parameters["h"], 0.025_f64);
    assert_eq!(
        (cell.status, cell.failure),
        (Ending::Finished, None::<String>)
    );
    assert_eq!(
        (cell.steps, cell.time, cell.nodes),
        (40_u64, 0.1_f64, 41.0_f64)
    );
    assert!(cell.seconds >= 0.0_f64);
    let of_errors: [Named<Named<f64>>; 4] = [
        cell.errors,
        cell.relative_errors,
        cell.orders,
        cell.node_orders,
    ];
    assert!(of_errors.iter().all(Named::is_empty));
    let of_levels: [Named<Named<f64>>; 5] = [
        cell.differences,
        cell.relative_differences,
        cell.changes,
        cell.change_orders,
        cell.runge,
    ];
    assert!(of_levels.iter().all(|norms| norms["u"]["C"] > 0.0));
    let layer: &Layer = &cell.layers["N/2"];
    assert_eq!((layer.step, layer.time), (20_u64, 0.05_f64));
    let peaks: [Option<f64>; 2] = [layer.watches["peak"], cell.watches["peak"]];
    assert!(peaks[0] > peaks[1]);
    Ok(())
}

#[test]
fn endings_have_their_names() {
    for (ending, name, is_sound) in [
        (Ending::Finished, "finished", true),
        (Ending::Stopped, "stopped", true),
        (Ending::Diverged, "diverged", false),
        (Ending::Failed, "failed", false),
        (Ending::Refused, "refused", false),
    ] {
        assert_eq!((ending.name(), ending.is_sound()), (name, is_sound));
    }
}
