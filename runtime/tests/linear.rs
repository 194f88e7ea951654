//! The banded and sparse solvers: accuracy, and singular matrices told from ill-conditioned ones.

use setka_runtime::lanes::FlushSubnormals;
use setka_runtime::linear::{Banded, Breakdown, Method, Sparse};
use sprs::{CsMat, TriMat};

/// A matrix as a list of rows, columns and values, which add up where repeated.
#[derive(Clone)]
struct System {
    size: usize,
    entries: Vec<(usize, usize, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Solver {
    Band,
    General(Method),
}

const DIRECT: [Solver; 2] = [Solver::Band, Solver::General(Method::Direct)];
const METHODS: [Method; 3] = [Method::Direct, Method::Iterative, Method::Automatic];

/// A repeatable number between −1 and 1.
fn noise(seed: usize) -> f64 {
    ((seed as f64 + 0.5).sin() * 1e5).fract()
}

impl System {
    fn new<R: IntoIterator<Item = (usize, f64)>>(size: usize, row: impl Fn(usize) -> R) -> Self {
        let entries =
            (0..size).flat_map(|i| row(i).into_iter().map(move |(j, value)| (i, j, value)));
        Self {
            size,
            entries: entries.collect(),
        }
    }

    fn scaled(mut self, row: impl Fn(usize) -> f64, column: impl Fn(usize) -> f64) -> Self {
        self.entries
            .iter_mut()
            .for_each(|(i, j, value)| *value *= row(*i) * column(*j));
        self
    }

    fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.size];
        self.entries
            .iter()
            .for_each(|&(i, j, value)| product[i] += value * x[j]);
        product
    }

    fn matrix(&self) -> CsMat<f64> {
        let mut matrix = TriMat::new((self.size, self.size));
        self.entries
            .iter()
            .for_each(|&(i, j, value)| matrix.add_triplet(i, j, value));
        matrix.to_csr()
    }

    fn solve(&self, solver: Solver, right: &[f64]) -> Result<Vec<f64>, Breakdown> {
        if let Solver::General(method) = solver {
            let mut x = vec![0.0; self.size];
            Sparse::new(self.matrix(), method, false, 2).solve(right, &mut x)?;
            return Ok(x);
        }
        let (lower, upper) = self
            .entries
            .iter()
            .fold((0, 0), |(lower, upper), &(i, j, _)| {
                (
                    i.saturating_sub(j).max(lower),
                    j.saturating_sub(i).max(upper),
                )
            });
        let mut band = Banded::new(self.size, lower, upper);
        self.entries
            .iter()
            .for_each(|&(i, j, value)| band.add(i, j, value));
        band.factor()?;
        let mut x = right.to_vec();
        band.solve(&mut x);
        Ok(x)
    }

    /// Recovers a known solution, whose unknowns have the given sizes.
    #[track_caller]
    fn assert_solved_in_units(&self, solver: Solver, unit: impl Fn(usize) -> f64, bound: f64) {
        let exact: Vec<_> = (0..self.size).map(|i| unit(i) * (2.0 + noise(i))).collect();
        let x = self.solve(solver, &self.times(&exact));
        assert_close(
            &x.unwrap_or_else(|error| panic!("{solver:?}: {error}")),
            &exact,
            bound,
        );
    }

    #[track_caller]
    fn assert_solved(&self, solver: Solver, bound: f64) {
        self.assert_solved_in_units(solver, |_| 1.0, bound);
    }

    /// The right side is in range, so that no residual gives the matrix away.
    fn failure(&self, solver: Solver) -> Option<Breakdown> {
        self.solve(
            solver,
            &self.times(&(0..self.size).map(noise).collect::<Vec<_>>()),
        )
        .err()
    }
}

#[track_caller]
fn assert_close(x: &[f64], exact: &[f64], bound: f64) {
    for (x, exact) in x.iter().zip(exact) {
        assert!((x / exact - 1.0).abs() <= bound, "{x:e} for {exact:e}");
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Ends {
    Dirichlet,
    Neumann,
    Periodic,
}

/// (k u')' on `size` nodes with inexact k. A periodic grid is folded, so that its band is narrow.
fn diffusion(size: usize, ends: Ends, variation: f64) -> System {
    let k = |m: usize| (0.7 + variation * noise(m % size)) * (size as f64 / 0.3).powi(2);
    let mut system = System::new(size, |m| match ends {
        Ends::Dirichlet if m == 0 || m == size - 1 => vec![(m, 1.0)],
        Ends::Neumann if m == 0 => vec![(0, -k(0)), (1, k(0))],
        Ends::Neumann if m == size - 1 => vec![(m - 1, 0.1), (m, -0.1)],
        _ => vec![
            ((m + size - 1) % size, k(m)),
            (m, -k(m) - k(m + 1)),
            ((m + 1) % size, k(m + 1)),
        ],
    });
    if ends == Ends::Periodic {
        let fold = |m: usize| (2 * m).min(2 * (size - m) - 1);
        system
            .entries
            .iter_mut()
            .for_each(|(i, j, _)| (*i, *j) = (fold(*i), fold(*j)));
    }
    system
}

/// The five-point Laplacian with inexact coefficients and a flow, on a square of nodes.
fn plane(side: usize, ends: Ends, flow: f64) -> System {
    System::new(side * side, |node| {
        let (i, j) = (node / side, node % side);
        let mut row = vec![];
        for (di, dj, drift) in [
            (1, 0, flow),
            (side - 1, 0, -flow),
            (0, 1, 0.0),
            (0, side - 1, 0.0),
        ] {
            let (ni, nj) = ((i + di) % side, (j + dj) % side);
            let wraps = ni.abs_diff(i) + nj.abs_diff(j) > 1;
            if wraps && ends == Ends::Dirichlet {
                return vec![(node, 1.0)];
            }
            if !wraps || ends == Ends::Periodic {
                let k = (1.3 + 0.5 * noise(node + ni * side + nj) + drift) * 1e4;
                row.extend([(ni * side + nj, k), (node, -k)]);
            }
        }
        row
    })
}

/// Rescales the unknowns, so that what a singular matrix annuls is no longer a constant.
fn disguised(system: System) -> System {
    system.scaled(
        |i| 1.5 + noise(3 * i),
        |j| (1.5 + noise(j)).copysign(noise(7 * j)),
    )
}

#[test]
fn random_bands_are_solved_with_a_small_residual() {
    for size in [0, 1, 2, 3, 7, 40, 90] {
        for (lower, upper) in [
            (0, 0),
            (0, 2),
            (3, 0),
            (1, 1),
            (2, 2),
            (3, 4),
            (4, 4),
            (7, 8),
            (9, 7),
            (30, 30),
        ] {
            let system = System::new(size, |i| {
                let lean = if lower * upper == 0 { 3.0 } else { 0.0 };
                let columns = i.saturating_sub(lower)..size.min(i + upper + 1);
                columns.map(move |j| (j, noise(97 * i + j) + lean * f64::from(i == j)))
            });
            let right: Vec<_> = (0..size).map(noise).collect();
            for solver in DIRECT {
                let x = system.solve(solver, &right).unwrap();
                let bound = 1e-14 * x.iter().map(|x| x.abs()).sum::<f64>();
                let solved = system
                    .times(&x)
                    .iter()
                    .zip(&right)
                    .all(|(a, b)| (a - b).abs() <= bound);
                assert!(solved, "{solver:?} {size} {lower} {upper}");
            }
        }
    }
}

#[test]
fn the_central_difference_is_singular_on_even_grids_only() {
    for steps in [9, 10, 999, 1000] {
        let weight = steps as f64 / 2.0;
        let system = System::new(steps + 1, |m| match m % steps {
            0 => vec![(m, 1.0)],
            _ => vec![(m - 1, -weight), (m + 1, weight)],
        });
        for solver in DIRECT {
            if steps % 2 == 0 {
                assert_eq!(system.failure(solver), Some(Breakdown::Singular));
            } else {
                system.assert_solved(solver, 1e-12);
            }
        }
    }
}

#[test]
fn laplacians_without_a_fixed_value_are_singular() {
    for ends in [Ends::Neumann, Ends::Periodic] {
        for size in (10..40).chain([100, 1001, 10_000]) {
            for system in [diffusion(size, ends, 0.0), diffusion(size, ends, 0.6)] {
                for solver in DIRECT {
                    assert_eq!(system.failure(solver), Some(Breakdown::Singular));
                    let failure = disguised(system.clone()).failure(solver);
                    assert_eq!(
                        failure,
                        Some(Breakdown::Singular),
                        "{solver:?} {ends:?} {size}"
                    );
                }
            }
        }
        let large = disguised(diffusion(1_000_000, ends, 0.6));
        assert_eq!(large.failure(Solver::Band), Some(Breakdown::Singular));
    }
}

#[test]
fn plane_laplacians_without_a_fixed_value_are_singular() {
    for (side, ends, flow) in [
        (5, Ends::Neumann, 0.0),
        (50, Ends::Neumann, 0.0),
        (50, Ends::Periodic, 0.0),
        (50, Ends::Periodic, 0.3),
    ] {
        let system = plane(side, ends, flow);
        let symmetric = system
            .clone()
            .scaled(|i| 1.5 + noise(i), |j| 1.5 + noise(j));
        for method in METHODS {
            let solver = Solver::General(method);
            assert_eq!(system.failure(solver), Some(Breakdown::Singular));
            for failure in [
                symmetric.failure(solver),
                disguised(system.clone()).failure(solver),
            ] {
                match method {
                    Method::Iterative => {
                        assert!(matches!(failure, Some(Breakdown::NoConvergence { .. })))
                    }
                    _ => assert_eq!(
                        failure,
                        Some(Breakdown::Singular),
                        "{method:?} {side} {ends:?}"
                    ),
                }
            }
        }
    }
}

#[test]
fn a_singular_field_is_found_beside_a_regular_one() {
    for unit in [1e-20, 1.0, 1e20] {
        let mut system = System {
            size: 200,
            entries: vec![],
        };
        for (field, ends) in [Ends::Dirichlet, Ends::Neumann].into_iter().enumerate() {
            let entries = diffusion(100, ends, 0.6).entries.into_iter();
            system
                .entries
                .extend(entries.map(|(i, j, value)| (2 * i + field, 2 * j + field, value)));
        }
        system
            .entries
            .extend((1..99).map(|m| (2 * m, 2 * m + 1, 30.0)));
        let system = system.scaled(|_| 1.0, |j| if j % 2 == 0 { unit } else { 1.0 });
        for solver in DIRECT {
            assert_eq!(
                system.failure(solver),
                Some(Breakdown::Singular),
                "{solver:?} {unit}"
            );
        }
    }
}

#[test]
fn the_dirichlet_laplacian_on_ten_million_nodes_is_regular() {
    let steps = 10_000_000;
    let mut band = Banded::new(steps + 1, 1, 1);
    for m in 1..steps {
        band.add(m, m - 1, -1e14);
        band.add(m, m, 2e14);
        band.add(m, m + 1, -1e14);
    }
    band.add(0, 0, 1.0);
    band.add(steps, steps, 1.0);
    assert_eq!(band.factor(), Ok(()));
    let mut x = vec![8.0; steps + 1];
    (x[0], x[steps]) = (0.0, 0.0);
    band.solve(&mut x);
    // The condition number times ε is 0.01.
    assert_close(&[x[steps / 2]], &[1.0], 0.01);
}

#[test]
fn the_fourth_derivative_is_regular() {
    let system = System::new(2001, |m| match m {
        0 | 2000 => vec![(m, 1.0)],
        1 => vec![(0, -2000.0), (1, 2000.0)],
        1999 => vec![(1999, -2000.0), (2000, 2000.0)],
        _ => (m - 2..)
            .zip([1.0, -4.0, 6.0, -4.0, 1.0].map(|w| w * 1.6e13))
            .collect(),
    });
    DIRECT
        .into_iter()
        .for_each(|solver| system.assert_solved(solver, 1e-4));
}

#[test]
fn scales_of_rows_do_not_matter() {
    for scale in [1e14, 1e-14, 1e200, 1e-200] {
        let system = diffusion(200, Ends::Dirichlet, 0.6)
            .scaled(|i| if i % 3 == 0 { scale } else { 1.0 }, |_| 1.0);
        DIRECT
            .into_iter()
            .for_each(|solver| system.assert_solved(solver, 1e-11));
        system.assert_solved(Solver::General(Method::Iterative), 1e-11);
    }
}

#[test]
fn exponential_growth_is_not_singularity() {
    let system = System::new(500, |m| match m {
        0 => vec![(0, 1.0)],
        _ => vec![(m - 1, -1.3), (m, 1.0)],
    });
    for solver in DIRECT {
        system.assert_solved_in_units(solver, |m| 1.3f64.powi(m as i32), 1e-12);
    }
}

#[test]
fn a_solution_may_decay_through_underflow() {
    let _flush = FlushSubnormals::new();
    let system = plane(8, Ends::Dirichlet, 0.3).scaled(|_| 1e30, |_| 1.0);
    for solver in [Solver::Band, DIRECT[1], Solver::General(Method::Iterative)] {
        for size in (250..310).map(|digits| 0.1f64.powi(digits)) {
            let exact: Vec<_> = (0..64).map(|i| size * noise(i)).collect();
            let x = system.solve(solver, &system.times(&exact)).unwrap();
            let near = |(x, exact): (&f64, &f64)| (x - exact).abs() < 1e-11 * size + 1e-288;
            assert!(x.iter().zip(&exact).all(near), "{solver:?} {size:e}");
        }
    }
}

/// Three interleaved fields, with couplings that are missing, weak or strong.
fn coupled(seed: usize) -> System {
    System::new(90, |i| {
        (i.saturating_sub(5)..90.min(i + 6)).map(move |j| {
            let kind = noise(1000 * seed + 20 * (i % 3) + j + 5 - i).abs();
            let strength = [0.0, 0.0, 1e-12, 1e-6, 0.3, 0.6][(6.0 * kind) as usize];
            (
                j,
                if i == j {
                    2.0
                } else {
                    strength * noise(seed + 97 * i + j)
                },
            )
        })
    })
}

#[test]
fn units_of_unknowns_do_not_matter() {
    for seed in 0..200 {
        let unit = |i: usize| 10f64.powf(20.0 * noise(3 * seed + i % 3));
        let system = coupled(seed).scaled(|_| 1.0, |j| 1.0 / unit(j));
        DIRECT
            .into_iter()
            .for_each(|solver| system.assert_solved_in_units(solver, unit, 1e-11));
    }
}

#[test]
fn the_iteration_converges_for_each_field() {
    // The large field is solved at once, and the small one takes many iterations.
    let mut system = plane(20, Ends::Dirichlet, 0.2);
    system.entries.extend((400..800).map(|i| (i, i, 1.0)));
    system.size = 800;
    let exact: Vec<_> = (0..800)
        .map(|i| (2.0 + noise(i)) * if i < 400 { 1e-12 } else { 1e12 })
        .collect();
    let mut sparse = Sparse::new(system.matrix(), Method::Iterative, false, 2);
    sparse.set_fields((0..800).map(|i| i / 400).collect());
    let mut x = vec![0.0; 800];
    sparse.solve(&system.times(&exact), &mut x).unwrap();
    assert_close(&x, &exact, 1e-10);
}

#[test]
fn every_method_solves_plane_problems() {
    for method in METHODS.map(Solver::General) {
        for flow in [0.0, 0.5] {
            let system = plane(60, Ends::Dirichlet, flow);
            system.assert_solved(method, 1e-9);
            system
                .clone()
                .scaled(|_| -1.0, |_| 1.0)
                .assert_solved(method, 1e-9);
            let on_boundary = system
                .times(&vec![1.0; 3600])
                .iter()
                .map(|x| x.round())
                .collect::<Vec<_>>();
            assert_close(
                &system.solve(method, &on_boundary).unwrap(),
                &[1.0; 3600],
                1e-9,
            );
            assert_eq!(system.solve(method, &[0.0; 3600]).unwrap(), [0.0; 3600]);
        }
    }
}

/// A symmetric indefinite Helmholtz operator, on which the iteration fails.
fn helmholtz() -> System {
    let mut system = plane(50, Ends::Dirichlet, 0.0);
    system.entries.extend((0..2500).map(|i| (i, i, 3.1e4)));
    system
}

#[test]
fn a_failed_iteration_is_reported_or_replaced() {
    let failure = helmholtz().failure(Solver::General(Method::Iterative));
    assert!(
        matches!(failure, Some(Breakdown::NoConvergence { .. })),
        "{failure:?}"
    );
    helmholtz().assert_solved(Solver::General(Method::Automatic), 1e-9);
}

#[test]
fn results_do_not_depend_on_earlier_steps() {
    let first = plane(50, Ends::Dirichlet, 0.0);
    let mut pinned = first.clone();
    pinned
        .entries
        .iter_mut()
        .filter(|(i, j, _)| i % 7 == 0 && i != j)
        .for_each(|entry| entry.2 = 0.0);
    let broken = first
        .clone()
        .scaled(|i| if i == 77 { f64::NAN } else { 1.0 }, |_| 1.0);
    let steps = [
        first.clone(),
        helmholtz(),
        plane(50, Ends::Dirichlet, 0.4),
        pinned,
        broken,
        first,
    ];
    let right: Vec<_> = (0..2500).map(noise).collect();
    for method in [Method::Direct, Method::Automatic] {
        let mut sparse = Sparse::new(steps[0].matrix(), method, false, 2);
        for system in &steps {
            sparse.values_mut().copy_from_slice(system.matrix().data());
            let mut x = vec![0.0; 2500];
            let outcome = sparse.factor().and_then(|()| sparse.solve(&right, &mut x));
            assert!(
                outcome.map(|()| x) == system.solve(Solver::General(method), &right),
                "{method:?}"
            );
        }
    }
}

#[test]
fn unsolvable_input_is_refused() {
    let system = plane(30, Ends::Dirichlet, 0.1);
    for solver in DIRECT {
        for bad in [f64::NAN, f64::INFINITY] {
            let broken = system
                .clone()
                .scaled(|i| if i == 40 { bad } else { 1.0 }, |_| 1.0);
            assert_eq!(broken.failure(solver), Some(Breakdown::NotFinite));
        }
        let mut variants = vec![system.clone(); 4];
        variants[0].entries.retain(|entry| entry.0 != 40);
        variants[1].entries.retain(|entry| entry.1 != 40);
        variants[2]
            .entries
            .iter_mut()
            .filter(|entry| entry.1 == 40)
            .for_each(|entry| entry.2 = 0.0);
        variants[3].entries[1].1 = 0;
        for variant in variants {
            assert_eq!(variant.failure(solver), Some(Breakdown::Singular));
        }
    }
    for method in METHODS {
        assert_eq!(
            system.solve(Solver::General(method), &[f64::NAN; 900]),
            Err(Breakdown::NotFinite)
        );
    }
}
