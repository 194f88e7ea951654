//! The items that the macro makes.

use super::Checked;
use setka::{Diagnostics, Setup, Status};
use std::fmt::Debug;
use std::ops::DerefMut;

setka::scheme!(pub mod rod, file = "tests/data/study/rod.setka", case = "cooling");
setka::scheme!(
    /// Attributes go to the module.
    #[allow(dead_code)]
    pub(crate) mod growth,
    text = "
grid x in [0, 1] step h = 0.5
time t in [0, 1] step τ = h / 2
param type = 2, μ̃ = 3
unknown V, ρ
V everywhere: V_t = type
ρ everywhere: hat(ρ) = μ̃
initial V = x
initial ρ = 0
watch last = V_M
",
);

implement!(growth::Params, growth::Watches => Copy + Debug + PartialEq + Send + Sync);
implement!(growth::Fields => Clone + Debug + PartialEq + Send + Sync);
implement!(growth::Run => DerefMut<Target = setka::Run> + Send);

#[test]
fn names_are_typed_fields() -> Checked {
    let params = growth::Params {
        h: 0.5_f64,
        tau: None::<f64>,
        type_: 2.0,
        mu_tilde: 3.0,
    };
    assert_eq!(params, growth::Params::default());
    let started: Result<growth::Run, Diagnostics> = growth::Run::new(&params);
    let mut run = started?;
    run.set_fields(&growth::Fields {
        V: vec![1.0_f64; 3],
        rho: vec![0.0; 3],
    })?;
    assert_eq!(run.finish()?.steps, 4);
    let growth::Fields { V, rho } = run.fields();
    assert_eq!((V, rho), (vec![3.0; 3], vec![3.0; 3]));
    assert_eq!(run.watches()?, growth::Watches { last: 3.0_f64 });
    Ok(())
}

#[test]
fn a_case_of_a_file_runs_with_a_setup() -> Checked {
    let mut run = rod::Run::with_setup(&rod::Params::default(), &Setup::default())?;
    let summary = run.finish()?;
    assert_eq!((summary.status, summary.steps), (Status::Stopped, 35));
    Ok(())
}
