//! Schemes, cases, options, runs and meshes.

use super::{Checked, frozen, rod, vm};
use setka::sprs::{CsMat, CsVec};
use setka::{
    Backend, Case, Diagnostic, Diagnostics, Failure, Isa, LinearSystem, Mesh, Named, Observer,
    Options, Run, Scheme, Setup, Status, Summary, Value,
};
use std::fmt::{Debug, Display};
use std::ops::ControlFlow;
use std::sync::Arc;

implement!(Scheme, Mesh, LinearSystem => Clone + Debug + Send + Sync);
implement!(Case => Clone + Send + Sync);
implement!(Run => Send);
implement!(Options, Setup => Clone + Debug + Default + Send + Sync);
implement!(Backend, Isa => Copy + Debug + Eq + Send + Sync);
implement!(Backend, Named<Run> => Default);
implement!(Value, Status, Failure, Summary, Named<f64> => Clone + Debug + PartialEq + Send + Sync);
implement!(Value, Status => Display);

#[test]
fn options_are_built_and_read() {
    let backends = [Backend::Auto, Backend::Vm, Backend::Native];
    assert_eq!(backends.map(Backend::name), ["auto", "vm", "native"]);
    let options = Options::default()
        .set("h", 0.5)
        .set("N", 4)
        .set("a", "2 h")
        .set("T", Value::Number(1.0))
        .backend(Backend::Native)
        .threads(3);
    let settings: &Vec<(String, Value)> = &options.settings;
    let is_formula = |(_, value): &&(String, Value)| match value {
        Value::Number(_) => false,
        Value::Formula(_) => true,
    };
    assert_eq!(
        settings.iter().find(is_formula),
        Some(&("a".to_owned(), Value::Formula("2 h".to_owned())))
    );
    assert_eq!(options.backend, Backend::Native);
    let setup: Setup = options.setup;
    let _: (Option<Arc<Mesh>>, u64) = (setup.mesh, setup.max_memory);
    assert_eq!((setup.threads, setup.max_steps), (3_usize, 10_000_000_u64));

    let available: Vec<Isa> = Isa::available();
    assert_eq!((setup.isa, available[0]), (Isa::best(), Isa::best()));
    let portable = Isa::named("portable").unwrap();
    let words: [&'static str; 2] = [portable.name(), portable.target_features()];
    assert_eq!(words, ["portable", ""]);
}

#[test]
fn a_run_is_stepped_and_inspected() -> Checked {
    let scheme = rod();
    assert_eq!(scheme.cases(), vec!["sine", "cooling"]);
    let case: Case = scheme.case(Some("sine"))?;
    assert_eq!(case.name(), Some("sine"));
    let _: &Scheme = case.scheme();
    let warnings: (&[Diagnostic], Vec<Diagnostic>) = (case.warnings(), case.exact_warnings(&vm())?);
    assert_eq!(warnings, (&[][..], Vec::new()));
    let rust: String = case.rust()?;
    assert!(rust.contains("fn "));

    let mut run: Run = case.start(&vm().set("h", 0.25).set("τ", 0.025))?;
    run.require_end()?;
    assert!(run.slice() >= 1_u64 && run.mesh().is_none());
    assert_eq!(run.unknowns(), vec![String::from("u")]);
    assert_eq!((run.nodes(), run.shape("u")?), (5_usize, vec![5_usize]));
    assert_eq!(run.coordinates("u")?, vec![vec![0.0, 0.25, 0.5, 0.75, 1.0]]);
    assert_eq!(run.parameter("tau")?, 0.025_f64);
    let exact: Option<Vec<f64>> = run.exact("u")?;
    assert_eq!(exact, Some(run.field("u")?));
    let peak = [0.0, 0.0, 2.0, 0.0, 0.0];
    let norms: Named<f64> = run.norms("u", &peak)?;
    assert_eq!((norms["C"], norms["L1"]), (2.0, 0.5));
    run.set_field("u", &peak)?;

    let system: LinearSystem = run.systems()?.remove(0);
    let matrix: CsMat<f64> = system.matrix;
    let right: CsVec<f64> = system.right;
    let values: Vec<(usize, usize)> = system.values;
    assert_eq!(matrix.outer_view(2).unwrap().data(), [-16.0, 72.0, -16.0]);
    assert_eq!((right[2], values[2]), (80.0, (0, 2)));

    assert_eq!(run.step(), &Status::Running);
    assert_eq!(run.advance(1_u64), &Status::Running);
    assert_eq!((run.steps(), run.total_steps()), (2_u64, Some(4_u64)));
    assert_eq!((run.time(), run.summary()?.steps), (0.05_f64, 2));
    let summary: Summary = run.finish()?;
    assert_eq!(
        (run.status(), &summary.status),
        (&Status::Finished, &Status::Finished)
    );
    assert_eq!((summary.steps, summary.time), (4_u64, 0.1_f64));
    assert_eq!((summary.nodes, summary.backend), (5_usize, Backend::Vm));
    let errors: [&Named<Named<f64>>; 2] = [&summary.errors, &summary.relative_errors];
    assert!(errors.iter().all(|errors| errors["u"]["W21"] > 0.0));
    let watches: &Named<Option<f64>> = &summary.watches;
    assert!(watches.is_empty() && summary.seconds >= 0.0_f64);
    let json: serde_json::Value = summary.to_json();
    assert_eq!(json["status"], "finished");
    Ok(())
}

#[test]
fn named_values_keep_their_order() {
    let pairs = [("τ".to_owned(), 1), ("h".to_owned(), 2)];
    let named: Named<i32> = pairs.into_iter().collect();
    assert_eq!(named.iter().collect::<Vec<_>>(), [("τ", &1), ("h", &2)]);
    assert_eq!((named["tau"], named.get("none")), (1, None));
}

#[test]
fn a_failure_is_a_status() -> Checked {
    let wave = Scheme::from_file(crate::fixture("cli/data/wave.setka"))?.case(None)?;
    let diverged = wave.start(&vm().set("c", 1e30))?.finish()?.status;
    let Status::Diverged(boxed) = &diverged else {
        panic!("{diverged}");
    };
    let failure: Box<Failure> = boxed.clone();
    assert_eq!(diverged.failure(), Some(&*failure));
    let _: (Option<Vec<i64>>, Option<f64>) = (failure.node, failure.residual);
    let _: (u64, Diagnostic) = (failure.step, failure.diagnostic);
    assert_eq!(failure.field, Some(String::from("u")));

    let mut options = vm();
    options.setup.max_steps = 3;
    let failed = wave.start(&options)?.finish()?.status;
    assert!(matches!(failed, Status::Failed(_)));
    let names: [&'static str; 3] = [diverged.name(), failed.name(), Status::Stopped.name()];
    assert_eq!(names, ["diverged", "failed", "stopped"]);
    Ok(())
}

/// Notes the peak on every second layer, and breaks off after three.
struct Peaks(Vec<(u64, Option<f64>)>);

impl Observer for Peaks {
    fn wanted(&self, run: &Run) -> u64 {
        (run.steps() / 2 + 1) * 2
    }

    fn observe(&mut self, run: &mut Run) -> Result<ControlFlow<()>, Diagnostics> {
        self.0.push((run.steps(), run.watch("peak")?));
        if self.0.len() == 3 {
            return Ok(ControlFlow::Break(()));
        }
        Ok(ControlFlow::Continue(()))
    }
}

/// Has the one method that is required.
struct Idle;

impl Observer for Idle {
    fn observe(&mut self, _: &mut Run) -> Result<ControlFlow<()>, Diagnostics> {
        Ok(ControlFlow::Continue(()))
    }
}

#[test]
fn observers_see_the_layers_that_they_want() -> Checked {
    let mut run = rod().case(Some("cooling"))?.start(&vm())?;
    let mut peaks = Peaks(Vec::new());
    run.finish_observed(&mut [&mut peaks, &mut Idle])?;
    assert_eq!(peaks.0[0], (0, Some(0.25)));
    assert_eq!((peaks.0[1].0, peaks.0[2].0, run.steps()), (2, 4, 4));
    Ok(())
}

#[test]
fn meshes_are_read_generated_and_given() -> Checked {
    let read: Result<Mesh, Diagnostic> = Mesh::read(&crate::fixture("cli/data/drift.msh"));
    let mesh = read?;
    let points: &[[f64; 2]] = mesh.points();
    let triangles: &[[u32; 3]] = mesh.triangles();
    assert_eq!((points.len(), triangles.len()), (5, 4));
    let square = [[0.0_f64, 1.0]; 2];
    assert_eq!(mesh.bounds(), square);
    assert_eq!(mesh.on_boundary(), vec![true, true, true, true, false]);
    let areas: Vec<f64> = mesh.node_areas();
    assert!((areas.iter().sum::<f64>() - 1.0).abs() < 1e-15);

    let generated: Result<Mesh, Diagnostic> = Mesh::generate(square, 0.05, 20.0);
    let mut options = vm();
    options.setup.mesh = Some(Arc::new(generated?));
    let mut run = frozen("characteristic-p1.md").case(None)?.start(&options)?;
    let nodes = run.mesh().map(Mesh::points).unwrap().len();
    let products: Vec<CsMat<f64>> = run.interpolations()?;
    assert_eq!(products[0].shape(), (nodes, nodes));
    Ok(())
}
