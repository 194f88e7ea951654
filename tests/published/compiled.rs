//! The reports' schemes through the macro.
//!
//! Its kernels are compiled with the tests, unoptimised and some thirty times slower. So they get
//! the shortest rows of each table, and are held to the vm's bits in every case.

use crate::reports::{self, Library, Problem, PublishedRow, Result, Started};
use crate::tables::{assert_hold, gas_log_matches};
use setka::{Backend, Isa, Mesh, Setup};
use std::collections::BTreeMap;
use std::sync::Arc;

setka::scheme!(mod smooth, file = "schemes/gas-log.md", case = "smooth");
setka::scheme!(mod bump, file = "schemes/gas-log.md", case = "bump");
setka::scheme!(mod push, file = "schemes/gas-log.md", case = "push");
setka::scheme!(mod wave_rho, file = "schemes/gas-log.md", case = "wave_rho");
setka::scheme!(mod wave_u, file = "schemes/gas-log.md", case = "wave_u");
setka::scheme!(mod inflow, file = "schemes/gas-log.md", case = "inflow");
setka::scheme!(mod hermite, file = "schemes/compact-hermite.md");

/// Starts a module's run, with a problem's settings in the fields of the same names.
macro_rules! start {
    ($module:ident, $problem:expr, $setup:expr, $($field:ident),+) => {{
        let mut params = $module::Params::default();
        for (name, value) in $problem.settings() {
            match name {
                $(stringify!($field) => params.$field = value,)+
                _ => panic!("`{name}` is not passed on"),
            }
        }
        Box::new($module::Run::with_setup(&params, $setup)?)
    }};
}

fn start_gas(problem: &Problem, setup: &Setup) -> Result<Started> {
    Ok(match problem.case.as_deref() {
        Some("smooth") => start!(smooth, problem, setup, C, gamma, mu, tau, h),
        Some("bump") => start!(bump, problem, setup, C, gamma, mu, tau, h),
        Some("push") => start!(push, problem, setup, C, gamma, mu, tau, h),
        Some("wave_rho") => start!(wave_rho, problem, setup, C, gamma, mu, K),
        Some("wave_u") => start!(wave_u, problem, setup, C, gamma, mu, K),
        Some("inflow") => start!(inflow, problem, setup, C, gamma, mu, rho_in, u_in),
        case => panic!("no module for {case:?}"),
    })
}

fn setup(isa: Isa) -> Setup {
    let mut setup = Setup::default();
    setup.isa = isa;
    setup
}

#[test]
fn gas_log_holds() {
    for isa in Isa::available() {
        let mut rows = gas_log_matches(if isa == Isa::best() { 1.5e7 } else { 2.1e4 });
        rows.retain(|row| match row.file {
            "gas-log-smooth" => row.work() <= 1.2e5,
            "gas-log-settling" => row.work() <= 6e5,
            _ => true,
        });
        assert_hold(&rows, isa, &|problem| start_gas(problem, &setup(isa)));
    }
}

#[test]
fn every_case_gives_the_bits_of_the_vm() {
    let rows = gas_log_matches(f64::INFINITY);
    let problems = rows.iter().flat_map(PublishedRow::problems);
    let cases: BTreeMap<_, _> = problems.map(|problem| (&problem.case, problem)).collect();
    assert_eq!(cases.len(), 6);
    for isa in Isa::available() {
        let library = Library::new(&rows, Backend::Vm, isa).unwrap();
        for problem in cases.values() {
            let [compiled, evaluated] = [start_gas(problem, &setup(isa)), library.start(problem)]
                .map(|run| {
                    let mut run = run.unwrap();
                    run.advance(60);
                    let summary = run.summary().unwrap();
                    (
                        run.field("G").unwrap(),
                        run.field("V").unwrap(),
                        summary.steps,
                        summary.watches,
                    )
                });
            assert!(compiled == evaluated, "{problem:?} on {}", isa.name());
        }
    }
}

#[test]
fn a_mesh_scheme_holds_to_the_reference() {
    let mesh = Mesh::read(&reports::path("published", "square-small", "msh")).unwrap();
    let mut setup = Setup::default();
    setup.mesh = Some(Arc::new(mesh));
    let mut run = hermite::Run::with_setup(&hermite::Params::default(), &setup).unwrap();
    let error = run.finish().unwrap().errors["u"]["L1"];
    assert!((error / 4.39066467e-03 - 1.0).abs() < 1e-6, "{error}");
    assert_eq!(run.fields().p.len(), 280);
}
