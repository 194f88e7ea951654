//! The modules `plot` and `report`.

use super::{Checked, frozen, rod, vm};
use setka::plot::{Figure, Plot, Recorder};
use setka::report::{Latex, Report};
use setka::{Diagnostic, Observer};
use std::fmt::Debug;
use std::sync::atomic::{AtomicBool, Ordering};

implement!(Plot, Figure, Latex => Clone + Debug + Send + Sync);
implement!(Recorder => Observer + Send + Sync);
implement!(Report => Send + Sync);

#[test]
fn plots_are_drawn_from_their_own_runs_or_the_callers() -> Checked {
    let declared: Vec<Plot> = Plot::declared(&frozen("heat.md"))?;
    assert_eq!(declared[0].name(), Some("cooling"));

    let scheme = rod();
    let profile = Plot::new(&scheme, "profile u at 0, end")?;
    profile.check(&vm())?;
    let figure: Figure = profile.draw(&vm())?;
    let svg: String = figure.svg()?;
    assert!(svg.starts_with("<svg"));

    let case = scheme.case(None)?;
    let mut run = case.start(&vm())?;
    let mut recorder: Recorder = Plot::usual(&scheme).recorder(&case, &run)?.unwrap();
    run.finish_observed(&mut [&mut recorder])?;
    let png: Vec<u8> = recorder.finish(&mut run)?.png()?;
    assert!(png.starts_with(b"\x89PNG"));
    Ok(())
}

#[test]
fn reports_are_written_in_both_formats() -> Checked {
    let scheme = frozen("notation-1.setka");
    let report = Report::new(&scheme, &vm())?;
    let warnings: &[Diagnostic] = report.warnings();
    assert_eq!(warnings, []);
    let html: String = report.html()?;
    assert!(html.starts_with("<!DOCTYPE html>"));

    let finished = AtomicBool::new(false);
    let progress =
        |_: &str, done: usize, all: usize| finished.store(done == all, Ordering::Relaxed);
    let latex: Latex = Report::with_progress(&scheme, &vm(), progress)?.latex("paper")?;
    let figures: Vec<(String, Vec<u8>)> = latex.figures;
    let source: String = latex.source;
    assert!(finished.into_inner() && source.contains(r"\begin{document}"));
    assert_eq!(figures[0].0, "paper-figure-1.png");
    Ok(())
}
