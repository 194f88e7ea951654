//! An exact solution that contradicts the file is warned of.

use crate::support::{compile, files, vm};
use setka::Scheme;

const WAVE: &str = "grid x in [0, 1] step h = 0.1; time t in [0, 1] step τ = 0.05; unknown u
pde ∂tt(u) = ∂xx(u); u inside: u_tt̄ = u_xx̄; u on boundary: û = 0\n";

fn warnings(lines: &str) -> Vec<String> {
    let warnings = compile(&format!("{WAVE}{lines}"))
        .exact_warnings(&vm())
        .unwrap();
    warnings
        .into_iter()
        .map(|warning| warning.message)
        .collect()
}

#[test]
fn a_slip_in_the_exact_solution_or_in_layer_0_is_found() {
    assert!(warnings("exact u = cos(π t) sin(π x); initial u = sin(π x)").is_empty());
    assert!(warnings("exact u = cos(t) sin(π x)")[0].contains("does not satisfy"));
    assert!(warnings("exact u = cos(π t) sin(π x); initial u = 0")[0].contains("layer 0 differs"));
}

#[test]
fn no_bundled_case_is_warned_of() {
    for path in files("schemes", "md") {
        let scheme = Scheme::from_file(&path).unwrap();
        let named = scheme.cases().into_iter().map(Some);
        for name in named.chain(scheme.cases().is_empty().then_some(None)) {
            let case = scheme.case(name).unwrap();
            assert_eq!(
                (case.warnings(), case.exact_warnings(&vm()).unwrap()),
                (&[][..], vec![]),
                "{path:?}"
            );
        }
    }
}
