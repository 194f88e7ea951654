//! Random text never panics the parser, and what it accepts survives printing.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use setka_compiler::syntax::{Clauses, Owner, Program, ascii_name, parse_term, parse_text};

const SCHEMES: &[&str] = &[
    include_str!("data/syntax/gas.setka"),
    include_str!("data/syntax/mesh.setka"),
    include_str!("data/syntax/statements.setka"),
];

#[rustfmt::skip]
const SCRAPS: &[&str] = &[
    "", "", " ", "\n", "\n  ", "\t", ";", ":", ",", ".", "..", "=", "(", ")", "[", "]", "{", "}",
    "|", "‖", "\"", "“", "#", "_", "^", "-", "*", "/", "'", "~", "≈", "\\", "∂", "∞", "²", "₀", "ₘ",
    "\u{302}", "\u{304}", "\u{30C}", "\u{200B}", "\u{1}", "й", "0", "1e9", "n", "x", "norm", "hat",
    " not ", " and ", "sin", "case c {", "\n```setka\n", "> ", "_{", "^{", "^n", "_x",
];

#[rustfmt::skip]
const CLAUSE_SCRAPS: &[&str] = &[
    " vary a = ", " vary (a, case) = (1, b)", " set ", " at ", " mesh ", " refine ", " show a", " flat",
    " log", " title ", " slice x = ", "error(u)", "1..2",
];

const DECLARATIONS: &str = "grid x in [0, 1] step h = 0.1\ntime t in [0, 1] step τ = 0.1
unknown u, rho, f0\nparam a = 1, u_in = 1, μ̃ = 1\nlet p(r) = r\nfit P degree 1 { P = u }\nlet tested = ";

fn parse(text: &str) -> Result<Program, String> {
    parse_text("random", text).map_err(|errors| errors.to_string())
}

fn assert_survives_printing(program: &Program) {
    let printed = program.to_string();
    let again = parse(&printed).unwrap_or_else(|errors| panic!("{errors}"));
    assert!(
        again.statements == program.statements && again.cases == program.cases,
        "{printed}"
    );
}

/// The text of a right expression.
fn expression() -> impl Strategy<Value = String> {
    #[rustfmt::skip]
    const FORMS: &[&str] = &[
        "A + B", "A - B", "-A", "A * B", "(A) (B)", "(A / [B])", "(A)^(B)", "(e^-(A))", "(u^{A})",
        "(a^(A)^{B})", "sin(A)", "p''(A)", "if(A < B and not A = B, A, B)", "|(A)|", "‖A‖_C",
        "hat(A)", "(A)̌", "(A)_xx̄", "[A]_{t̊,B}", "(u + A)^{n-1}_m", "∂xt(A)", "∂x(P)(A, B)", "(a^{2} 3)",
    ];
    let leaves = select(
        &[
            "u", "û", "hat(rho)", "f̂0", "u_in", "μ̃", "u_s̄", "u₀", "u^n", "∞",
        ][..],
    );
    let leaf = prop_oneof![
        leaves.prop_map(String::from),
        "[0-9]{1,12}(\\.[0-9]{1,9})?(e-?[0-9]{1,2})?"
    ];
    leaf.prop_recursive(4, 24, 2, |inner| {
        (select(FORMS), inner.clone(), inner)
            .prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
    })
}

#[test]
fn a_subscript_of_infinity_survives_printing() {
    assert_survives_printing(&parse(&format!("{DECLARATIONS}u ∞₀")).unwrap());
}

proptest! {
    #[test]
    fn printing_then_parsing_gives_the_same_tree(text in expression()) {
        let program = parse(&format!("{DECLARATIONS}{text}")).map_err(TestCaseError::fail)?;
        assert_survives_printing(&program);
    }

    #[test]
    fn damaged_schemes_are_read_or_refused(
        scheme in select(SCHEMES),
        edits in prop::collection::vec((any::<Index>(), 0..4usize, select(SCRAPS)), 1..4),
    ) {
        let mut text = scheme.to_owned();
        for (at, length, scrap) in edits {
            let start = text.floor_char_boundary(at.index(text.len()));
            text.replace_range(start..text.ceil_char_boundary(start + length), scrap);
        }
        match parse(&text) {
            Ok(program) => assert_survives_printing(&program),
            Err(errors) => prop_assert!(errors.contains("random"), "{errors}"),
        }
    }

    #[test]
    fn scraps_are_read_or_refused(scraps in prop::collection::vec(prop_oneof![select(SCRAPS), Just("u")], 0..8)) {
        let text = scraps.concat();
        if let Ok(program) = parse(&format!("{DECLARATIONS}{text}")) {
            assert_survives_printing(&program);
        }
        if let Err(error) = parse_term("random", &text) {
            prop_assert!(error.to_string().contains("random"));
        }
    }

    #[test]
    fn clauses_are_read_or_refused(
        scraps in prop::collection::vec(prop_oneof![select(SCRAPS), select(CLAUSE_SCRAPS)], 0..8),
    ) {
        for (owner, start) in [(Owner::Study, ""), (Owner::Plot, ""), (Owner::Plot, "map ")] {
            if let Err(error) = Clauses::parse(owner, "random", &format!("{start}{}", scraps.concat())) {
                prop_assert!(error.to_string().contains("--> random"), "{error}");
            }
        }
    }

    #[test]
    fn any_key_gives_an_identifier(key in "\\PC{0,6}") {
        let name = ascii_name(&key);
        prop_assert!(name.is_ascii() && syn::parse_str::<syn::Ident>(&name).is_ok());
    }
}
