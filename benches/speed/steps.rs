//! The cost of a step, beside that of other programs.

use crate::Outcome;
use crate::baselines::{Gas, peer, scipy};
use crate::measure::{against, best, case, figure, options, pace, pace_of, row, seconds, table};
use setka::{Backend, Options, Setup};

setka::scheme!(mod bump, file = "schemes/gas-log.md", case = "bump");
setka::scheme!(mod smooth, file = "schemes/gas-log.md", case = "smooth");
setka::scheme!(mod sequential, file = "schemes/gas-rho.md", case = "smooth");
setka::scheme!(mod upwind, file = "benches/speed/upwind.setka");
setka::scheme!(mod heat, file = "schemes/heat-2d.md");

const HEADINGS: [&str; 6] = ["work", "baseline", "its time", "default", "macro", "vm"];

fn one_thread() -> Setup {
    options(&[]).setup
}

/// The pace of a module that the macro has made, with some parameters changed.
macro_rules! macro_pace {
    ($module:ident $(, $name:ident = $value:expr)*) => {
        best(|| pace(&mut *$module::Run::with_setup(&$module::Params { $($name: $value,)* ..Default::default() }, &one_thread())?))?
    };
}

/// The paces of the default back end, the macro and the evaluator.
fn paces(file: &str, name: Option<&str>, options: Options, by_macro: f64) -> Outcome<[f64; 3]> {
    Ok([
        pace_of(file, name, &options)?,
        by_macro,
        pace_of(file, name, &options.backend(Backend::Vm))?,
    ])
}

fn compare(work: &str, baseline: &str, time: f64, ours: [f64; 3]) {
    let cells = [work.to_owned(), baseline.to_owned(), figure(time)]
        .into_iter()
        .chain(ours.map(|ours| against(ours, time)));
    row(&cells.collect::<Vec<_>>());
}

pub fn gas() -> Outcome {
    let gas = Gas::by_hand()?;
    let log = "schemes/gas-log.md";
    let by_hand = "hand-written C++";
    table(
        "Implicit gas schemes: nanoseconds a node and step on one thread.",
        &HEADINGS,
    );
    let settling = paces(log, Some("bump"), options(&[]), macro_pace!(bump))?;
    compare(
        "gas-log, `bump`",
        by_hand,
        gas.pace(&["bump"], 1001.0 * 64130.0)?,
        settling,
    );
    let ours = paces(
        log,
        Some("smooth"),
        options(&[("h", "1e-4"), ("tau", "1e-4")]),
        macro_pace!(smooth, h = 1e-4, tau = 1e-4),
    )?;
    compare(
        "gas-log, `smooth`, τ = h = 1e-4",
        by_hand,
        gas.pace(&["smooth", "h=1e-4", "tau=1e-4"], 10001.0 * 1e4)?,
        ours,
    );
    let by_macro = macro_pace!(sequential, h = 0.00015625, tau = 0.00015625);
    let ours = paces(
        "schemes/gas-rho.md",
        Some("smooth"),
        options(&[("M", "6400"), ("N", "6400")]),
        by_macro,
    )?;
    let theirs = gas.pace(
        &["rho-smooth", "h=0.00015625", "tau=0.00015625"],
        6401.0 * 6400.0,
    )?;
    compare("gas-rho, τ = h = 0.00015625", by_hand, theirs, ours);
    let theirs = Gas::with_eigen()?.pace(&["bump", "steps=4000"], 1001.0 * 4000.0)?;
    compare("gas-log, `bump`", "Eigen BiCGSTAB + ILUT", theirs, settling);
    Ok(())
}

pub fn explicit() -> Outcome {
    table(
        "Explicit schemes: nanoseconds a node and step on one thread.",
        &HEADINGS,
    );
    let ours = paces(
        "benches/speed/upwind.setka",
        None,
        options(&[]),
        macro_pace!(upwind),
    )?;
    compare(
        "upwind, 4001 nodes",
        "Devito",
        peer("upwind", "4001", 200_000)? * 1e9 / (4001.0 * 2e5),
        ours,
    );
    for (side, steps, peers) in [
        (257_u32, 20_000_u32, &["Devito", "py-pde"][..]),
        (2049, 400, &["Devito"]),
    ] {
        let h = 1.0 / f64::from(side - 1);
        let end = f64::from(steps) * h * h / 5.0;
        let ours = paces(
            "schemes/heat-2d.md",
            None,
            options(&[]).set("h", h).set("T", end),
            macro_pace!(heat, h = h, T = end),
        )?;
        for name in peers {
            let (task, steps) = if *name == "Devito" {
                ("heat", steps)
            } else {
                ("py-pde", steps / 10)
            };
            let theirs = peer(task, &side.to_string(), steps.into())? * 1e9
                / (f64::from(side * side) * f64::from(steps));
            compare(&format!("heat, {side}² nodes"), name, theirs, ours);
        }
    }
    Ok(())
}

pub fn poisson() -> Outcome {
    table(
        "Poisson's equation at 513²: seconds. Setka's include the assembly.",
        &["stencil", "SciPy `spsolve`", "Setka"],
    );
    for name in ["five", "nine"] {
        let case = case("schemes/poisson.md", Some(name))?;
        let options = options(&[("M", "512")]);
        let ours = best(|| seconds(|| pace(&mut case.start(&options)?)))?;
        let theirs = scipy("spsolve", &case.start(&options)?.systems()?[0].matrix, 1)?;
        row(&[
            format!("{name} points"),
            figure(theirs),
            against(ours, theirs),
        ]);
    }
    Ok(())
}
