//! Rows in coordinate form.

use setka_analysis::{Method, stencils};
use setka_compiler::Model;
use setka_compiler::syntax::parse_text;

const GAS: &str = include_str!("../../../compiler/tests/data/syntax/gas.setka");

const LINE: &str = "grid x in [0, 1] step h = 0.1 periodic
time t in [0, 1] step τ = 0.01
param a = 1, σ = 0.5, rho_in = 2, Масса = 3
unknown u
unknown H at half
exact u = sin(x - t)
exact H = 1
H inside: Ĥ = H
";

fn model(text: &str) -> Model {
    let program = parse_text("test", text).unwrap_or_else(|errors| panic!("{errors}"));
    setka_compiler::compile(&program, None)
        .unwrap_or_else(|errors| panic!("{errors}"))
        .0
}

#[test]
fn the_gas_row_has_its_known_coefficients() {
    let stencils = stencils(&model(GAS)).unwrap();
    let row: Vec<_> = stencils[0]
        .coefficients
        .iter()
        .map(|each| format!("{}: {}", each.value, each.coefficient))
        .collect();
    let expected = [
        "Ĝ_{m-1}: -(V_{m-1} + V_m)/(4 h)",
        "Ĝ_m: 1/τ",
        "Ĝ_{m+1}: (V_m + V_{m+1})/(4 h)",
        "V̂_{m-1}: -1/(2 h)",
        "V̂_{m+1}: 1/(2 h)",
    ];
    assert_eq!(row, expected);
    assert_eq!(stencils[0].method, Method::Linear);
    assert_eq!(
        stencils[0]
            .touches
            .iter()
            .filter(|touch| touch.sought)
            .count(),
        5
    );
    insta::assert_snapshot!(
        stencils
            .iter()
            .map(|stencil| format!("{stencil}\n"))
            .collect::<String>()
            + &stencils[3].latex()
    );
}

#[test]
fn explicit_newton_start_and_mesh_rows() {
    let rows = "u inside: u_tt̄ = (û^2)_xx̄\nstart u inside: u_t = a u_xx̄";
    let models = [
        model(&format!("{LINE}{rows}")),
        model(include_str!(
            "../../../compiler/tests/data/syntax/mesh.setka"
        )),
    ];
    let stencils = models.iter().flat_map(|model| stencils(model).unwrap());
    insta::assert_snapshot!(
        stencils
            .map(|stencil| stencil.to_string())
            .collect::<String>()
    );
}
