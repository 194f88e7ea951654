//! Comparisons of coordinates, times and parameters, held to the same ones in whole numbers.

use crate::on_both_back_ends;
use crate::support::{compile, finished, vm};

/// A whole number of units of 10^exponent.
fn decimal(units: i64, exponent: i32) -> f64 {
    format!("{units}e{exponent}").parse().unwrap()
}

const EXPONENTS: [i32; 7] = [-19, -9, -3, -2, -1, 0, 21];
const STARTS: [i64; 6] = [0, 1, -7, -300, 1234, 100_003];
const STEPS: [i64; 4] = [1, 3, 7, 25];

/// A formula of `x`, the parameters `a`, `h` and `c`, and its value from the same in whole units.
type Formula = (&'static str, fn(i64, [i64; 3]) -> i64);

const IN_SPACE: [Formula; 16] = [
    ("(x = c)", |x, [_, _, c]| (x == c).into()),
    ("(x ≠ c)", |x, [_, _, c]| (x != c).into()),
    ("(x < c)", |x, [_, _, c]| (x < c).into()),
    ("(x ≥ c)", |x, [_, _, c]| (x >= c).into()),
    ("(x - 3 h > c - 5 h)", |x, [_, h, c]| (x + 2 * h > c).into()),
    ("(|x - c| ≤ 4 h)", |x, [_, h, c]| {
        ((x - c).abs() <= 4 * h).into()
    }),
    ("(((x - c) / h)^2 < 9)", |x, [_, h, c]| {
        ((x - c).abs() < 3 * h).into()
    }),
    ("(x_{m+1/2} ≤ c + h/2)", |x, [_, _, c]| (x <= c).into()),
    ("(max(x, c + h) = c + h)", |x, [_, h, c]| {
        (x <= c + h).into()
    }),
    ("sign(x - h - c)", |x, [_, h, c]| (x - h - c).signum()),
    ("floor((x - a) / (3 h))", |x, [a, h, _]| (x - a) / (3 * h)),
    ("ceil((x - c) / h)", |x, [_, h, c]| (x - c) / h),
    ("(mod(x - c, 4 h) < 2 h)", |x, [_, h, c]| {
        ((x - c).rem_euclid(4 * h) < 2 * h).into()
    }),
    ("(sin(π (x - a) / (2 h)) > 0)", |x, [a, h, _]| {
        ((x - a) / h % 4 == 1).into()
    }),
    // Margins that the user gives are no ties, however small.
    ("(|x + h - c| < 1e-30 h)", |x, [_, h, c]| {
        (x + h == c).into()
    }),
    ("(x < c + 1e-8 h)", |x, [_, _, c]| (x <= c).into()),
];

/// A scheme that computes each formula on layer 0, and again in a row at every step.
fn scheme(head: &str, formulas: impl Iterator<Item = &'static str>) -> String {
    let rows = formulas.enumerate().map(|(index, formula)| {
        format!("unknown u{index}; initial u{index} = {formula}; u{index} everywhere: hat(u{index}) = hat({formula})")
    });
    format!("{head}\n{}", rows.collect::<Vec<_>>().join("\n"))
}

#[test]
fn ties_in_space_fall_as_in_decimals() {
    let head =
        "param a = 0, b = 1, c = 0; grid x in [a, b] step h = 1; time t in [0, 1] step τ = 1";
    let case = compile(&scheme(head, IN_SPACE.iter().map(|formula| formula.0)));
    for exponent in EXPONENTS {
        for (a, h) in STARTS.into_iter().flat_map(|a| STEPS.map(|h| (a, h))) {
            for (count, node) in [(100, 12), (100, 57), (37, 29)] {
                let c = a + node * h;
                let options = [("a", a), ("b", a + count * h), ("c", c), ("h", h)]
                    .into_iter()
                    .fold(vm(), |options, (name, units)| {
                        options.set(name, decimal(units, exponent))
                    });
                let run = finished(&case, &options);
                let nodes: Vec<_> = (0..=count).map(|m| a + m * h).collect();
                let exact: Vec<_> = nodes.iter().map(|x| decimal(*x, exponent)).collect();
                assert_eq!(run.coordinates("u0").unwrap()[0], exact);
                for (index, (formula, value)) in IN_SPACE.iter().enumerate() {
                    let expected: Vec<_> =
                        nodes.iter().map(|x| value(*x, [a, h, c]) as f64).collect();
                    let found = run.field(&format!("u{index}")).unwrap();
                    assert_eq!(found, expected, "{formula} with {:?}", options.settings);
                }
            }
        }
    }
}

#[test]
fn ties_in_time_fall_as_in_decimals() {
    // In hundredths, x is 2 m − 30, and v t is 3 n.
    type Holds = fn(i64, i64) -> bool;
    let formulas: [(&str, Holds); 6] = [
        ("(t - t0 < 12 τ)", |_, n| n < 12),
        ("(t ≥ t1)", |_, n| n >= 29),
        ("(mod(t - t0, 7 τ) < 3 τ)", |_, n| n % 7 < 3),
        ("(|x - v (t - t0)| ≤ 0.07)", |x, n| (x - 3 * n).abs() <= 7),
        ("(x = v (t - t0))", |x, n| x == 3 * n),
        ("(t < T)", |_, _| true),
    ];
    let head = "param t0 = 0, t1 = t0 + 29 τ, T = inf, v = 0.03 / τ
                grid x in [-0.3, 1.7] step h = 0.02; time t in [t0, T] step τ = 1"
        .replace("  ", "");
    let case = compile(&scheme(&head, formulas.iter().map(|formula| formula.0)));
    for exponent in EXPONENTS {
        for (start, step) in STARTS
            .into_iter()
            .flat_map(|start| STEPS.map(|step| (start, step)))
        {
            for end in [f64::INFINITY, decimal(start + 70 * step, exponent)] {
                let options = vm()
                    .set("t0", decimal(start, exponent))
                    .set("tau", decimal(step, exponent))
                    .set("T", end);
                let mut run = case.start(&options).unwrap();
                for n in 0..40 {
                    assert_eq!(run.time(), decimal(start + n * step, exponent));
                    for (index, (formula, holds)) in formulas.iter().enumerate() {
                        let expected: Vec<_> =
                            (0..=100).map(|m| f64::from(holds(2 * m - 30, n))).collect();
                        let found = run.field(&format!("u{index}")).unwrap();
                        assert_eq!(
                            found, expected,
                            "{formula} on layer {n} with {:?}",
                            options.settings
                        );
                    }
                    run.step();
                }
            }
        }
    }
}

#[test]
fn a_circle_passes_through_its_nodes() {
    let text = "
param s = 1, R = 25 s, cx = 3 s, cy = -11 s
grid x in [-27 s, 33 s] step h = s
grid y in [-41 s, 19 s] step h
time t in [0, 1] step τ = 1
let r2 = (x - cx)^2 + (y - t cy)^2
unknown closed, open, cap
closed everywhere: hat(closed) = hat(r2 ≤ R^2)
open everywhere:   hat(open) = hat(sqrt(r2) < R)
cap everywhere:    hat(cap) = hat(if(r2 ≤ R^2, sqrt(R^2 - r2), 0))";
    for unit in [1e-9, 0.001, 0.03, 0.1, 0.7, 1.0 / 3.0, 1.1e7] {
        let run = on_both_back_ends(text, |options| options.set("s", unit));
        let [closed, open, cap] = ["closed", "open", "cap"].map(|name| run.field(name).unwrap());
        let squares = (-30..=30).flat_map(|k: i32| (-30..=30).map(move |m: i32| m * m + k * k));
        for (node, square) in squares.enumerate() {
            assert_eq!(closed[node], f64::from(square <= 625), "{unit}");
            assert_eq!(open[node], f64::from(square < 625), "{unit}");
            let height = f64::from(625 - square).max(0.0).sqrt();
            assert!((cap[node] / unit - height).abs() < 1e-5, "{unit}");
        }
    }
}

#[test]
fn ties_hold_on_uneven_axes_at_half_nodes_in_parameters_and_in_stops() {
    let mut run = on_both_back_ends(
        "
grid x in [-1, 1] step h = 0.02 nodes -1 + 2 (m/M)^2
time t in [0.1, inf] step τ = 0.1
param whole = floor(0.3 / 0.1), a = 0.1, b = 0.2, same = (a + b = 0.3), small = 1.1 - 1
unknown u; unknown p at half
u everywhere: û = (x = -0.02) + 2 (x = -0.9902)
p everywhere: p̂ = (x = -0.0297 + 0.0198 + 0.0099 - 0.0059)
stop when t - 0.7 ≥ small",
        |options| options,
    );
    let parameters = ["whole", "same", "small"].map(|name| run.parameter(name).unwrap());
    assert_eq!(parameters, [3.0, 1.0, 0.1]);
    let marked = |name| -> Vec<_> {
        let values = run.field(name).unwrap().into_iter().enumerate();
        values.filter(|(_, value)| *value != 0.0).collect()
    };
    assert_eq!(marked("u"), [(7, 2.0), (70, 1.0)]);
    assert_eq!(marked("p"), [(70, 1.0)]);
    assert_eq!(run.summary().unwrap().steps, 7);
}

#[test]
fn a_tie_does_not_swallow_nan() {
    let case = compile(
        "grid x in [0, 1] step h = 0.5; unknown u; u everywhere: u = (sqrt(x - 0.7) < 0.1)",
    );
    let summary = case.start(&vm()).unwrap().finish().unwrap();
    assert_eq!(summary.status.name(), "diverged");
}
