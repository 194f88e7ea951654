//! The module that the macro makes.

#![forbid(unsafe_code)]

use setka::Status;

setka::scheme!(mod gas, file = "schemes/gas-log.md");
setka::scheme!(
    /// Names that Rust would not take as they are.
    mod awkward,
    text = "
grid x in [0, 1] step h = 0.1
time t in [0, 1] step τ = h / 2
param type = 2, μ̃ = -1/3, Масса = 1
unknown step, new
step everywhere: step_t = type
new everywhere: hat(new) = μ̃ hat(step) + Масса
initial step = x
watch fn = step_M
watch change = max(step - step^{n-2})
"
);

#[test]
fn names_become_fields() {
    let params = awkward::Params {
        type_: 3.0,
        ..Default::default()
    };
    assert_eq!(
        (params.mu_tilde, params.Massa, params.tau),
        (-1.0 / 3.0, 1.0, None)
    );
    let mut run = awkward::Run::new(&params).unwrap();
    assert!(run.watches().unwrap().change.is_nan());
    assert_eq!(run.finish().unwrap().status, Status::Finished);
    let (fields, watches) = (run.fields(), run.watches().unwrap());
    assert!((watches.fn_ - 4.0).abs() < 1e-13 && (watches.change - 0.3).abs() < 1e-13);
    assert!(fields.new[0].abs() < 1e-13 && fields.step.len() == 11);
}

#[test]
fn a_step_given_by_a_formula_follows_it_unless_set() {
    let steps = |h, tau| {
        awkward::Run::new(&awkward::Params {
            h,
            tau,
            ..Default::default()
        })
        .unwrap()
        .total_steps()
    };
    assert_eq!(
        [steps(0.01, None), steps(0.01, Some(0.25))],
        [Some(200), Some(4)]
    );
}

#[test]
fn a_bad_parameter_is_an_error_at_the_schemes_line() {
    let error = awkward::Run::new(&awkward::Params {
        h: 0.3,
        ..Default::default()
    })
    .err()
    .unwrap()
    .to_string();
    assert!(
        error.contains("does not divide") && error.contains("grid x in [0, 1] step h = 0.1"),
        "{error}"
    );
}

#[test]
fn fields_can_be_set_before_stepping() {
    let mut run = awkward::Run::new(&Default::default()).unwrap();
    let mut fields = run.fields();
    fields.step.fill(5.0);
    run.set_fields(&fields).unwrap();
    run.step();
    assert!((run.fields().step[3] - 5.1).abs() < 1e-14);
    fields.step.pop();
    assert!(run.set_fields(&fields).is_err());
}

#[test]
fn the_steps_matrix_holds_the_coefficients_and_the_next_layer_solves_it() {
    let (h, tau) = (0.01, 0.02);
    let mut run = gas::Run::new(&gas::Params {
        h,
        tau,
        ..Default::default()
    })
    .unwrap();
    let (system, v) = (run.systems().unwrap().remove(0), run.fields().V);
    let expected = [
        (8, -(v[4] + v[5]) / (4.0 * h)),
        (9, -1.0 / (2.0 * h)),
        (10, 1.0 / tau),
        (13, 1.0 / (2.0 * h)),
    ];
    for (column, coefficient) in expected {
        assert!((system.matrix.get(10, column).unwrap() / coefficient - 1.0).abs() < 1e-14);
    }
    run.step();
    let gas::Fields { G, V } = run.fields();
    let solution: Vec<f64> = system
        .values
        .iter()
        .map(|&(unknown, node)| [&G, &V][unknown][node])
        .collect();
    for (row, coefficients) in system.matrix.outer_iterator().enumerate() {
        assert!((coefficients.dot_dense(&solution) - system.right[row]).abs() < 1e-10);
    }
}
