//! What the parser says about wrong programs.

use setka_compiler::syntax::*;
use std::fs;
use std::path::Path;

fn errors(name: &str, text: &str) -> String {
    parse_text(name, text, Path::new(""))
        .unwrap_err()
        .to_string()
}

#[test]
fn each_wrong_program_gets_its_message() {
    let mut messages = Vec::new();
    for entry in fs::read_dir("tests/wrong/syntax").unwrap() {
        let path = entry.unwrap().path();
        let text = fs::read_to_string(&path).unwrap();
        assert!(
            text.starts_with("# Cause: ") && text.contains("\n# Cure: "),
            "{path:?}"
        );
        let message = parse_file(&path).expect_err(&text).to_string();
        messages.push((path, message.replace("syntax\\", "syntax/")));
    }
    messages.sort();
    let messages: Vec<String> = messages.into_iter().map(|(_, message)| message).collect();
    insta::assert_snapshot!(messages.join("\n\n"));
}

#[test]
fn mistakes_point_into_the_markdown_file_several_at_a_time() {
    let text = "# Заголовок\n\n> ```setka\n> let a = µ² − 1 / 2 h\n> u inside: (u = 1\n> ```\n\n\
                ~~~setka\ncase b {\n  let c = x**2\n}\n~~~\n";
    insta::assert_snapshot!(errors("paper.md", text));
}

#[test]
fn markdown_without_a_block_gets_a_hint() {
    insta::assert_snapshot!(errors("paper.md", "Text.\n\n```Setka\nunknown u\n```\n"));
}

#[test]
fn a_broken_declaration_causes_no_false_errors() {
    let text = "grid x in [0, 1] stp h = 0.1\nunknown u\nu inside: u_x = 0";
    assert_eq!(errors("a", text).matches("error:").count(), 1);
}

#[test]
fn unknown_names_get_pointed_hints() {
    let known = ["G", "V", "C", "x", "t", "π", "τ", "u_in", "ρ", "mass", "v"].map(String::from);
    let hints = [
        "GV", "πx", "sinx", "С", "ν", "р", "g", "Sin", "mas", "Gt", "Vxb", "uin", "u_inn", "sqr",
        "w",
    ]
    .map(|text| {
        let TermKind::Name(name) = parse_term("term", text).unwrap().kind else {
            panic!("{text} is a name");
        };
        format!("{text}: {}", unknown_name(&name, &known).hints.join("; "))
    });
    insta::assert_snapshot!(hints.join("\n"));
}

#[test]
fn endless_nesting_is_refused_on_a_small_stack() {
    let refuse = || {
        let forms = [
            ("(", ")"),
            ("sin(", ")"),
            ("‖", "‖_C"),
            ("-", ""),
            ("not ", ""),
            ("2^", ""),
            ("u^{", "}"),
            ("u_{", "}"),
            ("", "_x"),
            ("", "^n"),
            ("(", ")\u{302}"),
            ("2^-", ""),
        ];
        for (before, after) in forms {
            let (before, after) = (before.repeat(2000), after.repeat(2000));
            let text = format!("grid x in [0, 1] step h = 1\nunknown u\nlet a = {before}u{after}");
            assert!(
                errors("deep", &text).contains("nested too deeply"),
                "{before:.9}"
            );
        }
        let depth = MAX_NESTING - 1;
        parse_term(
            "deep",
            &format!("{}x{}", "1 + 2 sin(".repeat(depth), ")".repeat(depth)),
        )
        .unwrap();
    };
    std::thread::Builder::new()
        .stack_size(1 << 20)
        .spawn(refuse)
        .unwrap()
        .join()
        .unwrap();
}

#[test]
fn sizes_are_limited() {
    assert!(errors("big", &" ".repeat(MAX_FILE_BYTES as usize + 1)).contains("4 MiB"));
    assert_eq!(
        errors("many", &"let a = (\n".repeat(1000))
            .matches("error:")
            .count(),
        MAX_ERRORS
    );
    for number in [
        "1e999999999",
        "1e-999999999",
        "1e99999999999999999999",
        "1e-308",
        "10e307",
    ] {
        assert!(
            parse_term("a", number)
                .unwrap_err()
                .message
                .contains("beyond the range")
        );
    }
}
