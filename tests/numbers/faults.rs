//! Small schemes whose right values come from closed forms, on each back end and in the macro.

use crate::assert_near;
use crate::support::{finished, options};
use setka::{Backend, Run, Scheme};

macro_rules! fault {
    ($name:ident, $file:literal, $check:expr) => {
        #[test]
        fn $name() {
            setka::scheme!(mod typed, file = $file);
            let check: fn(&mut Run) = $check;
            let case = Scheme::from_file($file).unwrap().case(None).unwrap();
            for backend in [Backend::Vm, Backend::Native] {
                check(&mut finished(&case, &options(backend)));
            }
            let mut run = typed::Run::new(&Default::default()).unwrap();
            assert_eq!(run.finish().unwrap().status.name(), "finished");
            check(&mut run);
        }
    };
}

fn watch(run: &mut Run, name: &str) -> f64 {
    run.watch(name).unwrap().unwrap()
}

fault!(
    a_point_source_finds_its_node,
    "tests/numbers/data/point-source.setka",
    |run| {
        assert_near(watch(run, "peak"), 0.012 * (0.1 - 0.012) / 0.1, 1e-13);
    }
);

fault!(
    a_heater_goes_off_on_time,
    "tests/numbers/data/heater.setka",
    |run| {
        assert_near(watch(run, "heat"), 0.12, 1e-15);
    }
);

fault!(
    a_coefficient_stands_between_its_cells,
    "tests/numbers/data/cell-coefficient.setka",
    |run| {
        assert_near(watch(run, "T1"), 1.0, 1e-15);
        assert_near(watch(run, "T2"), 11.0, 1e-15);
    }
);

// The same rows without the background, in 80-bit arithmetic, give −0.00207589. Storing the
// background in 64 bits costs the formula as typed 2.8e-6.
fault!(
    a_background_does_not_drift,
    "tests/numbers/data/background.setka",
    |run| {
        assert_near(watch(run, "mean"), -0.00207589, 2e-3);
    }
);

fault!(
    a_guard_against_zero_is_kept,
    "tests/numbers/data/limiter-guard.setka",
    |run| {
        let values = run.field("u").unwrap();
        assert!(values.iter().all(|value| (1e5..=2e5).contains(value)));
        assert!(watch(run, "top") > 1.99e5);
    }
);

fault!(
    a_power_of_a_ratio_stays_in_range,
    "tests/numbers/data/power-of-ratio.setka",
    |run| {
        assert_near(watch(run, "a"), 0.85_f64.powi(31), 1e-14);
    }
);

fault!(
    a_steep_source_is_finite,
    "tests/numbers/data/steep-source.setka",
    |run| {
        assert!(run.summary().unwrap().errors["u"]["C"] < 0.01);
    }
);
