//! Every pairing of operator, staggering and variable coefficient has the order that it should.

use crate::support::{compile, finished, vm};

/// Each operator along x with the half steps by which it moves the centre, and whether it differentiates.
const OPERATORS: [(&str, i32, bool); 5] = [
    ("x", 1, true),
    ("xb", -1, true),
    ("xc", 0, true),
    ("s", 1, false),
    ("sb", -1, false),
];

/// The ways to give a coefficient that depends on x.
const COEFFICIENTS: [&str; 3] = ["(2 + sin(3 x))", "κ", "f"];

const GRIDS: [&str; 2] = ["", "nodes (e^(m/M) - 1) / (e - 1)"];

fn applied(operand: &str, differentiates: bool) -> String {
    if differentiates {
        format!("∂x({operand})")
    } else {
        operand.to_owned()
    }
}

/// The order with which `(k u_inner)_outer` tends to its limit at the point where it is centred.
fn order(grid: &str, half: [bool; 2], coefficient: &str, operators: [(&str, i32, bool); 2]) -> f64 {
    let [(inner, first, differentiates), (outer, second, again)] = operators;
    let [of_u, of_row] = half.map(|half| if half { "at half" } else { "" });
    let limit = applied(&format!("κ {}", applied("cos(2 x)", differentiates)), again);
    let halves = i32::from(half[0]) + first + second;
    let centre = format!("m{halves:+}/2");
    let case = compile(&format!(
        "grid x in [0, 1] step h = 0.1 {grid}; time t in [0, 1] step τ = 1
unknown u {of_u}; unknown w {of_row}; unknown g; source f; let κ = 2 + sin(3 x)
exact u = cos(2 x); pde ∂t(u) + κ = f
u everywhere: û = u; g everywhere: ĝ = ({limit})_{{{centre}}}
w at 3..M-4: ŵ = ({coefficient} u_{inner})_{outer} - ĝ; w at 0..2, M-3..M{}: ŵ = 0",
        if half[1] { "-1" } else { "" }
    ));
    let [coarse, fine] = [40, 80].map(|count| {
        let errors = finished(&case, &vm().set("M", count)).field("w").unwrap();
        errors.into_iter().map(f64::abs).fold(0.0, f64::max)
    });
    (coarse / fine).log2()
}

#[test]
fn staggered_pairings_are_of_the_second_order() {
    let pairs = OPERATORS
        .into_iter()
        .flat_map(|inner| OPERATORS.map(|outer| [inner, outer]));
    for operators in pairs {
        for half in [[true, true], [true, false], [false, true]] {
            for (grid, coefficient) in GRIDS
                .into_iter()
                .flat_map(|grid| COEFFICIENTS.map(|each| (grid, each)))
            {
                let order = order(grid, half, coefficient, operators);
                assert!(
                    order > 1.8,
                    "{order} for {coefficient} under {operators:?}, {half:?} {grid}"
                );
            }
        }
    }
}

#[test]
fn without_staggering_a_coefficient_stands_at_the_nodes() {
    for [inner, outer] in OPERATORS
        .into_iter()
        .flat_map(|inner| OPERATORS.map(|outer| [inner, outer]))
    {
        // So it is half a step off a one-sided operand, unless its own mean is taken.
        let found = order("", [false; 2], "κ", [inner, outer]);
        let expected = if inner.1 == 0 { 2.0 } else { 1.0 };
        assert!(
            (found - expected).abs() < 0.2,
            "{found} for {inner:?}, {outer:?}"
        );
        let mean = ["κ_sb", "κ", "κ_s"][(inner.1 + 1) as usize];
        assert!(
            order("", [false; 2], mean, [inner, outer]) > 1.8,
            "{inner:?}, {outer:?}"
        );
    }
}

#[test]
fn spellings_of_one_flux_agree() {
    let results = [
        "(κ T_x)_x̄",
        "(κ T_x̄)_x",
        "(κ T_x̄)_x̂",
        "(κ_{m+1} T_x)_x̄",
        "((κ T_x)_{m+1/2} - (κ T_x)_{m-1/2}) / h",
        "((κ T_x̄)_{m+1} - (κ T_x̄)_m) / h",
    ]
    .map(|row| {
        let case = compile(&format!(
            "grid x in [0, 1] step h = 0.1 nodes (m/M)^2; unknown T at half; let κ = 1 + 9 x^2
T inside: {row} = 1; T at 0, M-1: T = 0"
        ));
        assert!(case.warnings().is_empty());
        finished(&case, &vm()).field("T").unwrap()
    });
    for other in &results[1..] {
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-15;
        assert!(results[0].iter().zip(other).all(is_near), "{results:?}");
    }
}

#[test]
fn each_axis_and_each_sum_places_its_own_coordinate() {
    let case = compile(
        "grid x in [0, 1] step h = 0.25; grid y in [0, 1] step h; time t in [0, 1] step τ = 1
unknown p at half; unknown q at half y; initial p = x + y; initial q = x + y
p everywhere: p̂ = p; q everywhere: q̂ = q
watch ahead = (x y p_x)_{0,0}; watch across = (x y q_y)_{1,0}; watch total = sum(x p_x)",
    );
    let watches = finished(&case, &vm()).summary().unwrap().watches;
    assert_eq!(watches["ahead"], Some(0.25 * 0.125));
    assert_eq!(watches["across"], Some(0.25 * 0.25));
    assert_eq!(watches["total"], Some(4.0 * (0.25 + 0.5 + 0.75)));
}
