//! Any Unicode text as LaTeX that `pdflatex` takes, and that does nothing but typeset it.

use setka_compiler::print::latex_name;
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
const MARKS: [(char, &str); 29] = [
    ('\\', r"\textbackslash{}"), ('^', r"\textasciicircum{}"), ('~', r"\textasciitilde{}"), ('"', r"\textquotedbl{}"),
    ('<', r"\textless{}"), ('>', r"\textgreater{}"), ('|', r"\textbar{}"), ('`', r"\textasciigrave{}"),
    ('[', "{[}"), (']', "{]}"), ('*', "{*}"), ('-', "-{}"), ('–', r"\textendash{}"), ('—', r"\textemdash{}"),
    ('…', r"\dots{}"), ('‘', r"\textquoteleft{}"), ('’', r"\textquoteright{}"), ('“', r"\textquotedblleft{}"),
    ('”', r"\textquotedblright{}"), ('„', r"\quotedblbase{}"), ('«', r"\guillemotleft{}"), ('»', r"\guillemotright{}"),
    ('№', r"\textnumero{}"), ('§', r"\S{}"), ('©', r"\copyright{}"), ('ß', r"\ss{}"), ('ø', r"\o{}"),
    ('\u{A0}', "~"), ('\u{AD}', r"\-"),
];

/// Whether the encoding T2A has the letter.
pub(super) fn is_cyrillic(letter: char) -> bool {
    ('А'..='я').contains(&letter) || "ЁёЄєІіЇїЎўҐґЂђЈјЉљЊњЋћЏџЅѕ".contains(letter)
}

/// Words for text mode.
pub(super) fn text(words: &str) -> String {
    let (mut written, mut characters) = (String::new(), words.nfc().peekable());
    while let Some(first) = characters.next() {
        let marks: String =
            std::iter::from_fn(|| characters.next_if(|&next| is_combining_mark(next))).collect();
        written += &letter(first, &marks, false);
    }
    written
}

/// One character with its accents, for math mode.
pub(super) fn symbol(cluster: &str) -> String {
    let mut characters = cluster.nfc();
    let first = characters.next().unwrap_or(' ');
    letter(first, &characters.collect::<String>(), true)
}

fn letter(first: char, marks: &str, in_maths: bool) -> String {
    let whole = is_cyrillic(first) || SIGNS.iter().any(|(sign, _)| *sign == first);
    let parts: Vec<_> = if whole {
        vec![first]
    } else {
        [first].into_iter().nfd().collect()
    };
    let base = parts[0];
    let accents = parts[1..].iter().copied().chain(marks.chars());
    let accents = accents
        .filter_map(|mark| ACCENTS.iter().find(|(known, ..)| *known == mark))
        .take(3);
    let formula = as_formula(base)
        .or_else(|| (in_maths && base.is_ascii_alphanumeric()).then(|| base.to_string()));
    match formula {
        Some(formula) => {
            let formula = accents.fold(formula, |inner, (.., command)| {
                format!(r"\{command}{{{inner}}}")
            });
            if in_maths {
                format!("{formula} ")
            } else {
                format!(r"\ensuremath{{{formula}}}")
            }
        }
        None => {
            let words = accents.fold(as_text(base), |inner, (_, command, _)| {
                format!(r"\{command}{{{inner}}}")
            });
            if in_maths {
                format!(r"\text{{{words}}}")
            } else {
                words
            }
        }
    }
}

fn as_formula(sign: char) -> Option<String> {
    if let Some((_, command)) = SIGNS.iter().find(|(known, _)| *known == sign) {
        return Some((*command).to_owned());
    }
    let plain: String = [sign]
        .into_iter()
        .nfkd()
        .map(|c| if c == '−' { '-' } else { c })
        .collect();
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
