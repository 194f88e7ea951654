//! The macro's compile errors.

#[test]
fn a_mistake_is_a_compile_error_naming_the_schemes_line() {
    trybuild::TestCases::new().compile_fail("tests/refused/*.rs");
}
