//! What the parser says about wrong programs.

use setka_compiler::syntax::*;
use setka_diagnostics::files::{Disk, Memory};
use std::fs;
use std::path::Path;

fn errors(name: &str, text: &str) -> String {
    parse_text(name, text).unwrap_err().to_string()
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
        let message = read_file(&path, &Disk)
            .into_program()
            .expect_err(&text)
            .to_string();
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

/// The file and the line of each mistake.
fn places(reading: &Reading) -> Vec<String> {
    let excerpts = reading
        .errors
        .0
        .iter()
        .map(|error| error.excerpt.as_ref().unwrap());
    excerpts
        .map(|at| format!("{}:{}", at.file, at.line))
        .collect()
}

fn read(text: &str) -> Reading {
    read_text("a", text, Path::new(""), &Memory::default())
}

#[test]
fn a_broken_declaration_neither_causes_errors_nor_hides_them() {
    for (broken, user) in [
        ("grid x in [0, 1] stp h = 0.1", "u_xx̄ + u_s + ∂x(u)"),
        ("gird x in [0, 1] step h = 0.1", "u_x"),
        ("time t in [0, 1 step τ = 0.1", "u_t"),
        ("mesh x, y in [0, 1] area A = 0.1", "∂xy(u)"),
        ("param a = , u_in = 1, sign = 2", "u_in + sign"),
        ("unknown v, u_out,", "u_out"),
        ("let p(a, b) = (a b", "1 / p(1,2) + p'(u)"),
        ("fit P degree 1 { P = (u }", "P(1, 2)"),
        ("case c { let p(a, b) = [a }", "p(1, 2)"),
        ("Case c { param u_in = 1 }", "u_in"),
    ] {
        let reading = read(&format!(
            "{broken}\nunknown u\nlet b = {user}\nlet c = 1 / 2 u"
        ));
        assert_eq!(places(&reading), ["a:1", "a:4"], "{}", reading.errors);
        assert_eq!(reading.program.statements.len(), 2, "{broken}");
    }
}

#[test]
fn without_a_used_file_only_sure_mistakes_are_reported() {
    let reading = read("use \"lost\"\nu inside: u_x = p(1, 2)\nlet c = x**2\nstudy s vry h = 1");
    assert_eq!(places(&reading), ["a:1", "a:3", "a:4"]);
}

#[test]
fn all_mistakes_come_in_one_go_with_the_statements_that_are_right() {
    let main = "use \"part\"
let a = (1
let b = [2
unknown u
study s vary h 0.1
plot p curve u
case c {
  let d = sin(1
  let e = 2 ** 3
  param f = 1
  plot q profile at 1 +
}
u inside: u_x = 0";
    let mut files = Memory::default();
    files.insert("main".as_ref(), main.to_owned());
    let part = "grid x in [0, 1] step\nparam g = 1 000\nparam k = 1";
    files.insert("part".as_ref(), part.to_owned());
    let reading = read_file("main".as_ref(), &files);
    assert_eq!(
        places(&reading).join(" "),
        "main:2 main:3 main:5 main:6 main:8 main:9 main:11 part:1 part:2"
    );
    assert_eq!(
        reading.program.to_string(),
        "param k = 1\nunknown u\nstudy s vary h 0.1\nplot p curve u\nu inside: u_x = 0
case c {\n  param f = 1\n  plot q profile at 1 +\n}\n"
    );
    assert_eq!(reading.clone().into_program().unwrap_err(), reading.errors);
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
