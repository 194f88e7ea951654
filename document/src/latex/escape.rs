//! Any Unicode text as LaTeX that `pdflatex` takes, and that does nothing but typeset it.

use setka_compiler::print::{latex_name, latex_number};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Combining marks, with their commands in text and in formulas.
#[rustfmt::skip]
const ACCENTS: [(char, &str, &str); 11] = [
    ('\u{300}', "`", "grave"), ('\u{301}', "'", "acute"), ('\u{302}', "^", "hat"), ('\u{303}', "~", "tilde"),
    ('\u{304}', "=", "bar"), ('\u{305}', "=", "bar"), ('\u{306}', "u", "breve"), ('\u{307}', ".", "dot"),
    ('\u{308}', "\"", "ddot"), ('\u{30A}', "r", "mathring"), ('\u{30C}', "v", "check"),
];

/// Signs that are set as formulas.
#[rustfmt::skip]
const SIGNS: [(char, &str); 45] = [
    ('−', "-"), ('±', r"\pm"), ('∓', r"\mp"), ('×', r"\times"), ('÷', r"\div"), ('·', r"\cdot"), ('⋅', r"\cdot"),
    ('≤', r"\le"), ('≥', r"\ge"), ('⩽', r"\leqslant"), ('⩾', r"\geqslant"), ('≠', r"\ne"), ('≈', r"\approx"),
    ('≡', r"\equiv"), ('∼', r"\sim"), ('≪', r"\ll"), ('≫', r"\gg"), ('∝', r"\propto"), ('∞', r"\infty"),
    ('∂', r"\partial"), ('∇', r"\nabla"), ('∆', r"\Delta"), ('∑', r"\sum"), ('∏', r"\prod"), ('∫', r"\int"),
    ('√', r"\surd"), ('‖', r"\|"), ('∥', r"\|"), ('∈', r"\in"), ('⊂', r"\subset"), ('∀', r"\forall"),
    ('∃', r"\exists"), ('→', r"\to"), ('←', r"\gets"), ('↔', r"\leftrightarrow"), ('⇒', r"\Rightarrow"),
    ('′', "{}'"), ('″', "{}''"), ('°', r"{}^\circ"), ('•', r"\bullet"), ('ℝ', r"\mathbb{R}"), ('ℓ', r"\ell"),
    ('⟨', r"\langle"), ('⟩', r"\rangle"), ('✓', r"\checkmark"),
];

/// Signs that have a spelling in text.
#[rustfmt::skip]
const MARKS: [(char, &str); 28] = [
    ('\\', r"\textbackslash{}"), ('^', r"\textasciicircum{}"), ('~', r"\textasciitilde{}"), ('"', r"\symbol{34}"),
    ('<', r"\textless{}"), ('>', r"\textgreater{}"), ('|', r"\textbar{}"), ('`', r"\textasciigrave{}"),
    ('[', "{[}"), (']', "{]}"), ('*', "{*}"), ('–', r"\textendash{}"), ('—', r"\textemdash{}"),
    ('…', r"\dots{}"), ('‘', r"\textquoteleft{}"), ('’', r"\textquoteright{}"), ('“', r"\textquotedblleft{}"),
    ('”', r"\textquotedblright{}"), ('„', r"\quotedblbase{}"), ('«', r"\guillemotleft{}"), ('»', r"\guillemotright{}"),
    ('№', r"\textnumero{}"), ('§', r"\S{}"), ('©', r"\copyright{}"), ('ß', r"\ss{}"), ('ø', r"\o{}"),
    ('\u{A0}', "~"), ('\u{AD}', r"\-"),
];

/// Whether the encoding T2A has the letter.
pub(super) fn is_cyrillic(letter: char) -> bool {
    ('А'..='я').contains(&letter) || "ЁёЄєІіЇїЎўҐґЂђЈјЉљЊњЋћЏџЅѕ".contains(letter)
}

/// Words for text mode. Cyrillic stays as it is, and needs the font encoding T2A.
pub fn text(words: &str) -> String {
    let mut written = String::new();
    let mut characters = words.nfc().peekable();
    while let Some(first) = characters.next() {
        let marks = std::iter::from_fn(|| characters.next_if(|&next| is_combining_mark(next)));
        written += &letter(first, &marks.collect::<String>(), Mode::Text);
        // TeX would join two hyphens into a dash.
        if first == '-' && characters.peek() == Some(&'-') {
            written += "{}";
        }
    }
    written
}

/// A number as a formula, or else words with their whole powers raised, as in `τ = h^2`.
pub(super) fn value(value: &str) -> String {
    match value.parse::<f64>() {
        Ok(number) if number.is_finite() => return format!("${}$", latex_number(value)),
        Ok(f64::INFINITY) => return r"$\infty$".to_owned(),
        Ok(f64::NEG_INFINITY) => return r"$-\infty$".to_owned(),
        _ => {}
    }
    let mut pieces = value.split('^');
    let mut written = text(pieces.next().unwrap_or_default());
    for piece in pieces {
        let rest = piece.trim_start_matches(|character: char| character.is_ascii_digit());
        let power = &piece[..piece.len() - rest.len()];
        if power.is_empty() || rest.starts_with(['.', 'e', 'E']) {
            written += &text(&format!("^{piece}"));
        } else {
            written += &format!(r"\textsuperscript{{{power}}}{}", text(rest));
        }
    }
    written
}

/// The packages that LaTeX written here needs for its letters and signs.
pub(super) fn packages(latex: &str) -> Vec<&'static str> {
    let has = |commands: &[&str]| commands.iter().any(|command| latex.contains(command));
    let mut packages = Vec::new();
    if latex.contains(is_cyrillic) {
        packages.push(r"\usepackage[T2A]{fontenc}");
    } else if has(&[r"\guillemot", r"\quotedblbase"]) {
        packages.push(r"\usepackage[T1]{fontenc}");
    }
    if has(&[r"\leqslant", r"\geqslant", r"\mathbb", r"\checkmark"]) {
        packages.push(r"\usepackage{amssymb}");
    }
    packages
}

/// One character with its accents, for math mode.
pub(super) fn symbol(cluster: &str) -> String {
    let mut characters = cluster.nfc();
    let first = characters.next().unwrap_or(' ');
    letter(first, &characters.collect::<String>(), Mode::Maths)
}

/// Where TeX is when it reads a character.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Text,
    Maths,
}

fn letter(first: char, marks: &str, mode: Mode) -> String {
    // A letter is parted from its own accents, but й and ≠ are not и and = with marks.
    let is_whole = is_cyrillic(first) || SIGNS.iter().any(|(sign, _)| *sign == first);
    let parts: Vec<_> = if is_whole {
        vec![first]
    } else {
        first.nfd().collect()
    };
    let base = parts[0];
    let marks = parts[1..].iter().copied().chain(marks.chars());
    let accents = marks.filter_map(|mark| ACCENTS.iter().find(|(known, ..)| *known == mark));
    let is_variable = mode == Mode::Maths && base.is_ascii_alphanumeric();
    let formula = as_formula(base).or_else(|| is_variable.then(|| base.to_string()));
    let mut written = formula.clone().unwrap_or_else(|| as_text(base));
    for (_, in_text, in_maths) in accents.take(3) {
        let command = if formula.is_some() { in_maths } else { in_text };
        written = format!(r"\{command}{{{written}}}");
    }
    match (formula, mode) {
        (Some(_), Mode::Maths) => written + " ",
        (Some(_), Mode::Text) => format!(r"\ensuremath{{{written}}}"),
        (None, Mode::Maths) => format!(r"\text{{{written}}}"),
        (None, Mode::Text) => written,
    }
}

fn as_formula(sign: char) -> Option<String> {
    if let Some((_, command)) = SIGNS.iter().find(|(known, _)| *known == sign) {
        return Some((*command).to_owned());
    }
    let plain = sign.nfkd().collect::<String>().replace('−', "-");
    let is_simple = plain
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "+-=()".contains(c));
    match sign {
        'Α'..='Ω' | 'α'..='ω' | 'ϑ' | 'ϕ' | 'ϵ' | 'ϱ' | 'ϰ' | 'µ' => {
            Some(latex_name(&plain))
        }
        '²' | '³' | '¹' | '⁰'..='ⁿ' if is_simple => Some(format!("{{}}^{{{plain}}}")),
        '₀'..='ₜ' | 'ᵢ' | 'ⱼ' if is_simple => Some(format!("{{}}_{{{plain}}}")),
        _ => None,
    }
}

fn as_text(sign: char) -> String {
    match (sign, MARKS.iter().find(|(known, _)| *known == sign)) {
        (_, Some((_, command))) => (*command).to_owned(),
        ('#' | '$' | '%' | '&' | '_' | '{' | '}', _) => format!(r"\{sign}"),
        _ if sign.is_whitespace() => " ".to_owned(),
        _ if sign.is_ascii_graphic() || is_cyrillic(sign) => sign.to_string(),
        _ => format!("{{[}}U+{:04X}{{]}}", u32::from(sign)),
    }
}

/// An address for `\href`.
pub(super) fn address(url: &str) -> String {
    let each = |byte: u8| match char::from(byte) {
        sign @ ('%' | '#' | '&' | '_') => format!(r"\{sign}"),
        sign if sign.is_ascii_alphanumeric() || ":/?=.-+@,()".contains(sign) => sign.to_string(),
        _ => format!(r"\%{byte:02X}"),
    };
    url.bytes().map(each).collect()
}
