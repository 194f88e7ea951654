//! What the gas scheme compiles to. A change here is a change in its speed or its rounding.

use setka_compiler::{compile, emit, syntax};
use setka_diagnostics::files::Disk;
use setka_plan::ValidPlan;

fn gas() -> ValidPlan {
    let program = syntax::read_file("../schemes/gas-log.md".as_ref(), &Disk)
        .into_program()
        .unwrap();
    compile(&program, Some("bump")).unwrap().1
}

#[test]
fn the_gas_plan_with_its_operation_counts() {
    insta::assert_snapshot!(gas().to_string());
}

#[test]
fn the_gas_kernels() {
    insta::assert_snapshot!(emit::native_crate(&gas()).unwrap());
}

#[test]
fn the_macro_builds_its_plan_in_the_open() {
    let text = "grid x in [0, 1] step h = 0.5 periodic; unknown u; u everywhere: u - u_xx̄ = x";
    let program = syntax::parse_text("ring", text).unwrap();
    let module = emit::typed_module(&compile(&program, None).unwrap().1).unwrap();
    let rust = prettyplease::unparse(&syn::parse2(module).unwrap());
    let rust: String = rust.split_whitespace().collect();
    for part in [
        "pubstructu_everywhere{}",
        "unknowns:vec![VAR_u]",
        "kernel:KERNEL_u_everywhere,nodes:SET_everywhere",
        "structure:Structure::Banded(0)",
    ] {
        assert!(rust.contains(part), "no {part} in {rust}");
    }
}
