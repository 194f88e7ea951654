//! Vector operations against their scalar meanings, on every instruction set of this processor.

use setka_runtime::lanes::{self, FlushSubnormals, Isa, Job, Lanes, WIDTH};
use std::f64::consts::FRAC_PI_2;
use std::hint::black_box;
use std::process::Command;

/// Declares each operation by its vector form and its scalar meaning.
macro_rules! operations {
    ($x:ident, $y:ident; $($name:ident: $vector:expr => $scalar:expr;)*) => {
        #[derive(Clone, Copy, Debug)]
        enum Operation { $($name),* }

        impl Operation {
            fn scalar(self, $x: f64, $y: f64) -> f64 {
                match self { $(Self::$name => $scalar),* }
            }
        }

        impl Job for Apply {
            type Output = [f64; WIDTH];

            #[inline(always)]
            fn run<V: Lanes>(self) -> [f64; WIDTH] {
                let ($x, $y) = (V::from_array(&self.1), V::from_array(&self.2));
                match self.0 { $(Operation::$name => $vector),* }.to_array()
            }
        }
    };
}

struct Apply(Operation, [f64; WIDTH], [f64; WIDTH]);

operations! { x, y;
    Arithmetic: -(x + y) * (x - y) / y => -(x + y) * (x - y) / y;
    MulAdd: x.mul_add(V::splat(-1.0), y) => y - x;
    MulSub: x.mul_sub(V::splat(-1.0), y) => -x - y;
    NegMulAdd: x.neg_mul_add(V::splat(-1.0), y) => x + y;
    Root: x.abs().sqrt() => x.abs().sqrt();
    Floor: x.floor() => x.floor();
    Ceil: x.ceil() => x.ceil();
    Sign: x.sign() => if x == 0.0 { 0.0 } else { x.signum() };
    Min: x.min(y) => unless_nan(x, y, if x < y { x } else { y });
    Max: x.max(y) => unless_nan(x, y, if x > y { x } else { y });
    QuickMax: x.quick_max(y) => x.max(y);
    QuickMaxAbs: x.abs().quick_max_abs(y) => x.abs().max(y.abs());
    Less: x.less(y) => unless_nan(x, y, f64::from(x < y));
    LessEqual: x.less_equal(y) => unless_nan(x, y, f64::from(x <= y));
    Equal: x.equal(y) => unless_nan(x, y, f64::from(x == y));
    Select: x.select(y, V::splat(7.0)) => unless_nan(x, x, if x == 0.0 { 7.0 } else { y });
    Map: x.map(f64::atan).map2(y, f64::atan2) => x.atan().atan2(y);
    Exp: x.exp() => x.exp();
    Ln: x.ln() => x.ln();
    Sin: x.sin() => x.sin();
    Cos: x.cos() => x.cos();
    Tanh: x.tanh() => x.tanh();
    Pow: x.pow(y) => unless_nan(x, y, x.powf(y));
    PowUniform: x.pow_uniform(y.to_array()[0]) => unless_nan(x, y, x.powf(y));
}
use Operation::*;

fn unless_nan(x: f64, y: f64, value: f64) -> f64 {
    if x.is_nan() || y.is_nan() {
        f64::NAN
    } else {
        value
    }
}

fn apply(isa: Isa, operation: Operation, pairs: &[(f64, f64)]) -> Vec<f64> {
    let vectors = pairs.chunks(WIDTH).flat_map(|chunk| {
        let lanes: [_; WIDTH] = std::array::from_fn(|i| chunk[i % chunk.len()]);
        isa.run(Apply(operation, lanes.map(|p| p.0), lanes.map(|p| p.1)))
    });
    vectors.take(pairs.len()).collect()
}

/// The distance in representable numbers. Signs, of zero too, and NaN must agree.
fn ulps(a: f64, b: f64) -> u64 {
    match (a.is_nan(), b.is_nan()) {
        (true, true) => 0,
        (false, false) => a.to_bits().abs_diff(b.to_bits()),
        _ => u64::MAX,
    }
}

/// Holds an operation to its scalar meaning, and the x86 instruction sets to each other's bits.
fn check(operation: Operation, pairs: &[(f64, f64)], bound: u64) {
    let best = apply(Isa::best(), operation, pairs);
    for isa in Isa::available() {
        for ((&(x, y), got), &best) in pairs.iter().zip(apply(isa, operation, pairs)).zip(&best) {
            let expected = operation.scalar(x, y);
            let near = ulps(got, expected) <= bound;
            let same = isa.name() == "portable" || ulps(got, best) == 0;
            assert!(
                near && same,
                "{isa:?} {operation:?}({x:e}, {y:e}) = {got:e}; scalar {expected:e}, best {best:e}"
            );
        }
    }
}

fn special_values() -> Vec<f64> {
    let sizes = [
        0.0,
        5e-324,
        1e-310,
        f64::MIN_POSITIVE,
        1e-200,
        1e-17,
        0.5,
        1.0 - f64::EPSILON / 2.0,
        1.0,
        1.0 + f64::EPSILON,
        1.5,
        2.0,
        3.0,
        4.0,
        19.0,
        708.5,
        709.78,
        709.79,
        745.1,
        745.2,
        1023.0,
        1074.0,
        2e6,
        1e14,
        3e15,
        9007199254740991.0,
        1e18,
        1e30,
        1e100,
        1e300,
        f64::MAX,
        f64::INFINITY,
        f64::NAN,
    ];
    sizes.iter().flat_map(|&x| [x, -x]).collect()
}

fn special_pairs() -> Vec<(f64, f64)> {
    let values = special_values();
    values
        .iter()
        .flat_map(|&y| values.iter().map(move |&x| (x, y)))
        .collect()
}

/// Pairs made from a sequence that fills the unit square evenly.
fn spread(pair: impl Fn(f64, f64) -> (f64, f64)) -> Vec<(f64, f64)> {
    let point = |i: u64, step: u64| i.wrapping_mul(step) as f64 / u64::MAX as f64;
    (1..20_000)
        .map(|i| {
            pair(
                point(i, 0xc13f_a9a9_02a6_328f),
                point(i, 0x91e1_0da5_c79e_7b1d),
            )
        })
        .collect()
}

#[test]
fn simple_operations_are_exact() {
    let mut pairs = special_pairs();
    for operation in [
        Arithmetic, MulAdd, MulSub, NegMulAdd, Root, Floor, Ceil, Sign, Min, Max, Less, LessEqual,
        Equal, Select, Map,
    ] {
        check(operation, &pairs, 0);
    }
    pairs.retain(|(x, y)| !x.is_nan() && !y.is_nan() && *x != 0.0);
    check(QuickMax, &pairs, 0);
    check(QuickMaxAbs, &pairs, 0);
}

#[test]
fn functions_are_within_two_ulps() {
    let mut arguments: Vec<_> = special_values().into_iter().map(|x| (x, 0.0)).collect();
    for reach in [0.1, 2.0, 40.0, 760.0, 2e6] {
        arguments.extend(spread(|a, _| (reach * (2.0 * a - 1.0), 0.0)));
    }
    arguments.extend(spread(|a, _| (0.95 + 0.1 * a, 0.0)));
    arguments.extend(spread(|a, _| ((2098.0 * a - 1074.0).exp2(), 0.0)));
    arguments.extend(spread(|a, b| ((1e6 * a * b * b).round() * FRAC_PI_2, 0.0)));
    for operation in [Exp, Ln, Sin, Cos, Tanh] {
        check(operation, &arguments, 2);
    }
}

#[test]
fn powers_are_within_two_ulps_up_to_overflow() {
    check(Pow, &special_pairs(), 2);
    check(Pow, &spread(|a, b| (10.0 * a, 10.0 * b - 5.0)), 1);
    check(
        Pow,
        &spread(|a, b| (-10.0 * a, (100.0 * b - 50.0).round())),
        1,
    );
    for reach in [1e-6, 0.1, 1.0, 740.0] {
        let extreme = spread(|a, b| {
            let logarithm = reach * (2.0 * a - 1.0);
            (logarithm.exp(), 760.0 * (2.0 * b - 1.0) / logarithm)
        });
        check(Pow, &extreme, 2);
    }
}

#[test]
fn uniform_powers_agree_with_general_ones() {
    for y in [
        0.0,
        0.5,
        -0.5,
        1.0,
        -1.0,
        1.4,
        1.5,
        2.0,
        -2.0,
        3.0,
        4.0,
        5.0,
        f64::NAN,
    ] {
        let mut pairs = spread(|a, _| (20.0 * a - 5.0, y));
        pairs.extend(special_values().into_iter().map(|x| (x, y)));
        check(PowUniform, &pairs, 2);
    }
}

#[test]
fn exact_results_are_exact() {
    check(Exp, &[(0.0, 0.0)], 0);
    check(Ln, &[(1.0, 0.0)], 0);
    check(Cos, &[(0.0, 0.0)], 0);
    let mut pairs = vec![(1.0, 0.3), (1.0, -1e300)];
    pairs.extend((-1074..1024).map(|n| (2.0, f64::from(n))));
    for base in (1..200).map(f64::from) {
        pairs.extend((0..7).flat_map(|n| [(base, f64::from(n)), (-base, f64::from(n))]));
        pairs.extend([(base * base, 0.5), (base * base, 1.5)]);
    }
    pairs.extend(spread(|a, _| (100.0 * a, 1.0)));
    check(Pow, &pairs, 0);
}

#[test]
fn a_lane_does_not_depend_on_its_neighbours() {
    let plain = spread(|a, b| (10.0 * a, 3.0 * b));
    let mixed: Vec<_> = plain
        .iter()
        .flat_map(|&pair| [pair, (-1e300, f64::NAN)])
        .collect();
    for isa in Isa::available() {
        for operation in [Ln, Sin, Cos, Pow] {
            let among_special = apply(isa, operation, &mixed).into_iter().step_by(2);
            assert!(
                among_special.eq(apply(isa, operation, &plain)),
                "{isa:?} {operation:?}"
            );
        }
    }
}

#[test]
fn one_bad_lane_is_noticed() {
    struct Inspect([f64; WIDTH]);

    impl Job for Inspect {
        type Output = (bool, bool);

        #[inline(always)]
        fn run<V: Lanes>(self) -> (bool, bool) {
            let x = V::from_array(&self.0);
            (
                V::splat(0.0).note(x).note(V::splat(-3.0)).noted_finite(),
                x.all_below(2.0),
            )
        }
    }

    for isa in Isa::available() {
        for (lane, x) in
            (0..WIDTH).flat_map(|lane| special_values().into_iter().map(move |x| (lane, x)))
        {
            let mut lanes = [1.0; WIDTH];
            lanes[lane] = x;
            assert_eq!(
                isa.run(Inspect(lanes)),
                (x.is_finite(), x < 2.0),
                "{isa:?} {x}"
            );
        }
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn subnormals_are_flushed_while_the_guard_lives() {
    let half_of_least = || black_box(black_box(f64::MIN_POSITIVE) / 2.0).to_bits();
    let guard = FlushSubnormals::new();
    drop(FlushSubnormals::new());
    assert_eq!(half_of_least(), 0);
    // Denormals-are-zero, which Rust forbids, would make this false.
    assert!(black_box(1e-310) > 0.0);
    drop(guard);
    assert_ne!(half_of_least(), 0);
}

const PROGRAM: &str = r#"
use lanes::{Isa, Kernel, KernelFn, Lanes};

struct Power;

impl Kernel for Power {
    #[inline(always)]
    unsafe fn run<V: Lanes>(_: usize, y: *const f64, x: *const *const f64, out: *const *mut f64) -> bool {
        unsafe { V::load(*x).pow(V::splat(*y)).store(*out) };
        true
    }
}

pub fn main() {
    let isa = Isa::named(&std::env::args().nth(1).unwrap()).unwrap();
    let entries: [KernelFn; 2] = [lanes::compiled_entry::<Power>(), isa.entry::<Power>()];
    for entry in entries {
        let (x, mut out) = ([2.0; 8], [0.0; 8]);
        assert!(unsafe { entry(1, &9.0, &x.as_ptr(), &out.as_mut_ptr()) });
        assert_eq!(out, [512.0; 8]);
    }
}
"#;

#[test]
fn the_source_compiles_alone_without_warnings() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("power.rs");
    std::fs::write(&file, lanes::source() + PROGRAM).unwrap();
    let compile = |kind: &str, isa: Isa| {
        let mut rustc = Command::new("rustc");
        rustc
            .args(["--edition", "2024", "-O", "--crate-type", kind, "--out-dir"])
            .arg(folder.path())
            .arg(&file);
        if !isa.target_features().is_empty() {
            rustc.arg(format!("-Ctarget-feature={}", isa.target_features()));
        }
        let output = rustc.output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "");
        assert!(output.status.success());
    };
    compile("cdylib", Isa::best());
    for isa in Isa::available() {
        compile("bin", isa);
        assert!(
            Command::new(folder.path().join("power"))
                .arg(isa.name())
                .status()
                .unwrap()
                .success()
        );
    }
}
