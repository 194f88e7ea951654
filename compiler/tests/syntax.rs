//! What the parser makes of right programs.

use setka_compiler::syntax::*;
use setka_diagnostics::files::Disk;
use std::fs;
use std::path::Path;

const DECLARATIONS: &str = "grid x in [0, 1] step h = 0.1; grid ξ in [0, 1] step h
time t in [0, 1] step τ = 0.1
unknown u, v, G, V, f0, ρ_in, й
param a = 1, b = 1, μ = 1, u_in = 1, x1 = 1, x_0 = 1, μ̃ = 1, sign = 1, J = 2
let p(r) = r
norm L_1(r) = r
";

fn parse(text: &str) -> Program {
    parse_text("test", text).unwrap()
}

fn term(text: &str) -> Term {
    match parse(&format!("{DECLARATIONS}let tested = {text}"))
        .statements
        .pop()
        .unwrap()
        .kind
    {
        StatementKind::Let(definition) => definition.body,
        other => panic!("{other:?}"),
    }
}

/// The tree in prefix form.
fn shape(term: &Term) -> String {
    use TermKind::*;
    let list = |head: &str, terms: Vec<&Term>| {
        format!(
            "({head} {})",
            terms.into_iter().map(shape).collect::<Vec<_>>().join(" ")
        )
    };
    match &term.kind {
        Number(value) => value.to_string(),
        Name(name) => name.key.clone(),
        Group(inner, _) => shape(inner),
        Negate(operand) => list("neg", vec![operand]),
        Not(operand) => list("not", vec![operand]),
        Hat(operand) => list("hat", vec![operand]),
        Check(operand) => list("check", vec![operand]),
        Norm(operand, name) => list(&format!("norm {}", name.key), vec![operand]),
        Power(base, exponent) => list("pow", vec![base, exponent]),
        Layer(operand, layer) => list("layer", vec![operand, layer]),
        And(terms) => list("and", terms.iter().collect()),
        Or(terms) => list("or", terms.iter().collect()),
        Sum(terms) => {
            let signs: String = terms.iter().map(|(sign, _)| sign.to_string()).collect();
            list(&signs[1..], terms.iter().map(|(_, term)| term).collect())
        }
        Product(factors) => {
            let signs: String = factors
                .iter()
                .map(|(joint, _)| if *joint == Joint::Over { '/' } else { '*' })
                .collect();
            list(
                &signs[1..],
                factors.iter().map(|(_, factor)| factor).collect(),
            )
        }
        Compare(first, rest) => {
            let signs: String = rest
                .iter()
                .map(|(relation, _)| relation.to_string())
                .collect();
            list(
                &signs,
                [&**first]
                    .into_iter()
                    .chain(rest.iter().map(|(_, term)| term))
                    .collect(),
            )
        }
        Call {
            function,
            primes,
            arguments,
        } => list(
            &(function.key.clone() + &"'".repeat(*primes)),
            arguments.iter().collect(),
        ),
        Derivative {
            operand,
            axes,
            point,
        } => {
            let axes: String = axes.iter().map(|axis| format!(" {}", axis.key)).collect();
            list(
                &format!("diff{axes}"),
                [&**operand].into_iter().chain(point).collect(),
            )
        }
        Subscript {
            operand,
            operators,
            node,
        } => {
            let letters: String = operators
                .iter()
                .map(|each| format!(" {}:{:?}", each.axis.key, each.side))
                .collect();
            list(
                &format!("sub{letters}"),
                [&**operand].into_iter().chain(node).collect(),
            )
        }
    }
}

#[test]
fn each_spelling_has_its_tree() {
    // Spellings are set apart by semicolons.
    for (spellings, tree) in [
        ("-2^2; −2²; -2^{2}", "(neg (pow 2 2))"),
        ("2^3^2", "(pow 2 (pow 3 2))"),
        ("h^-1; h⁻¹", "(pow h (neg 1))"),
        (
            "e^-G V; e^-G·V; 𝑒^–𝐺\u{A0}×\t𝑉\u{200B}",
            "(* (pow e (neg G)) V)",
        ),
        ("e^t (a + b)", "(* (pow e t) (+ a b))"),
        ("e^sin(x) a", "(* (pow e (sin x)) a)"),
        ("sin(π x)^4; sin (pi x)⁴", "(pow (sin (* pi x)) 4)"),
        ("a / b / h", "(// a b h)"),
        ("a / b * h", "(/* a b h)"),
        ("a * -b", "(* a (neg b))"),
        ("2e-3; 0.002; .2E-2; 2e−3", "1/500"),
        ("2 e; 2e", "(* 2 e)"),
        ("2e - 3", "(- (* 2 e) 3)"),
        ("0e999999999; 0.", "0"),
        ("∞; inf", "inf"),
        ("μ̃; mu~; µ̃", "mu~"),
        ("Ĝ; G\u{302}; hat(G)", "(hat G)"),
        ("Ǧ; check(G)", "(check G)"),
        ("f̂0; f̂₀; f0\u{302}", "(hat f0)"),
        ("ρ̂_in; hat(rho_in); ρ̂_{in}", "(hat rho_in)"),
        ("й; и\u{306}", "й"),
        ("(a u)̂; hat(a u)", "(hat (* a u))"),
        ("V̂_x̊; V̂_ẋ; hat(V)_xc", "(sub x:Central (hat V))"),
        (
            "u_xx̄; u_xxb; u_{xx\u{305}}; u_xx¯",
            "(sub x:Forward x:Backward u)",
        ),
        ("u_x̄x̂; u_xbxh", "(sub x:Backward x:Balanced u)"),
        ("u_tt̄", "(sub t:Forward t:Backward u)"),
        ("u_ξ̄s; u_xibs", "(sub xi:Backward s:Forward u)"),
        ("u_in_x", "(sub x:Forward u_in)"),
        ("u_x^2", "(pow (sub x:Forward u) 2)"),
        ("p(û)_s̄", "(sub s:Backward (p (hat u)))"),
        (
            "(G V)_{xx̄,M-1}",
            "(sub x:Forward x:Backward (* G V) (- M 1))",
        ),
        ("u_{x,0}; u_x₀", "(sub x:Forward u 0)"),
        ("u_{m+1,k-1}", "(sub u (+ m 1) (- k 1))"),
        ("u_{m+1/2}", "(sub u (+ m (/ 1 2)))"),
        ("u_0; u₀; u_{0}; (u)₀", "(sub u 0)"),
        ("u_K", "(sub u K)"),
        ("u_J", "(sub u J)"),
        ("x₁; x1", "x1"),
        ("x_0", "x_0"),
        ("w_out", "w_out"),
        ("w_x", "(sub x:Forward w)"),
        (
            "v_{m-1}^{n+1}; vₘ₋₁ⁿ⁺¹; v_{m-1}^(n+1)",
            "(layer (sub v (- m 1)) (+ n 1))",
        ),
        ("v^{n+1}_{m}; v^{n+1}_m", "(sub (layer v (+ n 1)) m)"),
        ("u^n_x", "(sub x:Forward (layer u n))"),
        ("(-1)^n", "(pow (neg 1) n)"),
        ("a^{n+1}", "(pow a (+ n 1))"),
        ("u^{v^n}", "(pow u (layer v n))"),
        ("p'(u); p′ (u); p’[u]", "(p' u)"),
        ("a (u)", "(* a u)"),
        ("sign (u)", "(* sign u)"),
        ("tg(x); tan(x)", "(tan x)"),
        ("∂xt(u); ∂_{xt}(u); diff(u, x, t)", "(diff x t u)"),
        ("∂x(u) (a)", "(* (diff x u) a)"),
        (
            "‖V‖_C^2; ||V||_C²; norm_C(V)^2; ‖ V ‖_{C}^2",
            "(pow (norm C V) 2)",
        ),
        ("‖abs(u)‖_W21; ‖|u|‖_W21; |||u|||_W21", "(norm W21 (abs u))"),
        ("‖u‖_L_1; norm_L_1(u)", "(norm L_1 u)"),
        ("‖a ‖u‖_C‖_L2", "(norm L2 (* a (norm C u)))"),
        ("||a| - |b||", "(abs (- (abs a) (abs b)))"),
        ("|a| u |b|", "(** (abs a) u (abs b))"),
        ("|a||b|", "(* (abs a) (abs b))"),
        (
            "not a < x ≤ b or (x = 1) and x ≠ 2",
            "(or (not (<<= a x b)) (and (== x 1) (!= x 2)))",
        ),
    ] {
        for spelling in spellings.split("; ") {
            let parsed = term(spelling);
            assert_eq!(shape(&parsed), tree, "{spelling}");
            assert_eq!(term(&parsed.to_string()), parsed, "{spelling}");
        }
    }
}

#[test]
fn declarations_count_wherever_they_stand() {
    let program = parse(
        "let a = F(u_in) + u^n\nunknown u\nlet g(sin) = sin (2)\ncase c { let F(v) = v; param u_in = 1, n = 2 }",
    );
    let bodies = program
        .statements
        .iter()
        .filter_map(|statement| match &statement.kind {
            StatementKind::Let(definition) => Some(shape(&definition.body)),
            _ => None,
        });
    assert_eq!(
        bodies.collect::<Vec<_>>(),
        ["(+ (F u_in) (pow u n))", "(* sin 2)"]
    );
    assert_eq!(
        shape(&parse_term("set", "h_x / sqrt(2)").unwrap()),
        "(/ h_x (sqrt 2))"
    );
}

#[test]
fn whole_schemes_are_read_and_printed() {
    for name in ["gas", "mesh", "statements"] {
        let program = read_file(format!("tests/data/syntax/{name}.setka").as_ref(), &Disk)
            .into_program()
            .unwrap();
        let printed = program.to_string().replace('\\', "/");
        assert_eq!(parse(&printed).to_string(), printed);
        insta::assert_snapshot!(name, printed);
    }
}

#[test]
fn only_setka_fences_are_code() {
    let text = "param no = 1\n\n```setka\nparam a = 1\n```\n\n1. Item\n\n   ~~~setka\n   param b = 1\n     + 1\n   ~~~\n\n\
                > ```setka\n> study s vary a = 1 # first\n>   vary b = −2\n> ```\n\n```setka,ignore\nno\n```\n\n````text\n```setka\nno\n```\n````\n";
    let program = parse(&text.replace('\n', "\r\n"));
    assert_eq!(
        program.to_string(),
        "param a = 1\nparam b = 1 + 1\nstudy s vary a = 1 vary b = -2\n"
    );
    assert_eq!(program.statements[1].span.text(), "param b = 1\n     + 1");
}

#[test]
fn used_files_count_once_and_their_cases_come_later() {
    let program = read_file("tests/data/syntax/uses.setka".as_ref(), &Disk)
        .into_program()
        .unwrap();
    let expected = "param a = 1\ninitial u from \"tests/data/syntax/used/u.csv\"\nunknown u\n\
                    case own {\n}\ncase shared {\n  param a = 2\n}\ncase used {\n}\n";
    assert_eq!(program.to_string().replace('\\', "/"), expected);
    assert_eq!(program.sources.len(), 2);
}

#[test]
fn chains_of_use_are_limited() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("use-chain");
    fs::create_dir_all(&folder).unwrap();
    let file = |index: usize| folder.join(format!("{index}.setka"));
    fs::write(file(0), "unknown u").unwrap();
    for index in 1..=MAX_USE_DEPTH {
        fs::write(file(index), format!("use \"{}.setka\"", index - 1)).unwrap();
    }
    assert_eq!(
        read_file(&file(MAX_USE_DEPTH - 1), &Disk)
            .into_program()
            .unwrap()
            .statements
            .len(),
        1
    );
    assert!(
        read_file(&file(MAX_USE_DEPTH), &Disk)
            .into_program()
            .unwrap_err()
            .to_string()
            .contains("too deeply")
    );
}

#[test]
fn spellings_of_a_name_share_a_key() {
    for (text, key, ascii) in [
        ("τ", "tau", "tau"),
        ("µ₀", "mu0", "mu0"),
        ("Δx", "Deltax", "Deltax"),
        ("ϕϵ", "phiepsilon", "phiepsilon"),
        ("ρ̃_in", "rho~_in", "rho_tilde_in"),
        ("ũ", "u~", "u_tilde"),
        ("ū", "ū", "u_bar"),
        ("слой", "слой", "sloj"),
        ("self", "self", "self"),
    ] {
        assert_eq!(
            (name_key(text), ascii_name(key)),
            (key.into(), ascii.into())
        );
    }
    assert_eq!(
        normalise("ω ≥ 10⁻² “a − #b” й # note"),
        "ω >= 10^{-2} \"a − #b\" й "
    );
}
