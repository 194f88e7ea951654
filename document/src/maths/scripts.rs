//! Mending what browsers set, but TeX refuses: arguments without braces, and second scripts.

use super::{Spell, Token, group};

/// Commands with one argument, and with two.
const UNARY: &str = r"\hat \check \bar \breve \tilde \dot \ddot \mathring \vec \acute \grave \widehat \widetilde \overline \underline \overbrace \underbrace \overrightarrow \sqrt \boldsymbol \pmod \mathrm \mathit \mathbf \mathsf \mathtt \mathcal \mathbb \mathfrak";
const BINARY: &str = r"\frac \dfrac \tfrac \binom \dbinom \tbinom \overset \underset \stackrel";

/// The scripts that the latest symbol has.
#[derive(Default)]
struct Scripts {
    upper: bool,
    lower: bool,
    /// Whether a prime came last, which TeX joins to a superscript straight after it.
    after_prime: bool,
}

/// The tokens with braces around each argument that may be more than one token for TeX, and with
/// an empty symbol before each script that would be a symbol's second, as in `f^2'`.
///
/// `spell` writes a character beyond ASCII.
pub(super) fn for_tex(mut tokens: &[Token], spell: Spell) -> Vec<Token> {
    let mut mended = Vec::new();
    let mut scripts = Scripts::default();
    while let Some((first, rest)) = tokens.split_first() {
        // TeX drops the braces around a lone accented symbol, whose scripts then meet the group's.
        let has_script = |length: usize| tokens.get(length).is_some_and(|next| next.is("^ _ '"));
        let is_scripted_accent = group(tokens).is_some_and(has_script) && is_accented(&rest[0]);
        tokens = rest;
        let is_second = if first.is("_") {
            scripts.lower
        } else {
            first.is("^ '") && scripts.upper && !scripts.after_prime
        };
        if is_second {
            mended.extend(["{", "}"].map(Token::plain));
            scripts = Scripts::default();
        }
        // Russian babel makes a command of `"`.
        mended.push(if first.is("\"") {
            Token::Words(r"\text".to_owned(), "\"".to_owned())
        } else {
            first.clone()
        });
        if is_scripted_accent {
            mended.extend(["{", "}"].map(Token::plain));
        }

        // Characters such as `²` and `₁` are written as scripts of an empty symbol.
        let spelled = match first {
            Token::Plain(text) if !text.is_ascii() => spell(text),
            _ => String::new(),
        };
        if !first.is(r"^ _ ' \limits \nolimits") {
            scripts.upper = spelled.starts_with("{}^") || spelled.starts_with("{}'");
            scripts.lower = spelled.starts_with("{}_");
        }
        scripts.upper |= first.is("^ '");
        scripts.lower |= first.is("_");
        scripts.after_prime = first.is("'");

        if first.is(r"\sqrt") {
            let (index, rest) = tokens.split_at(root_index(tokens));
            mended.extend(for_tex(index, spell));
            tokens = rest;
        }
        for _ in 0..arguments(first) {
            let (argument, rest) = tokens.split_at(argument_length(tokens));
            tokens = rest;
            let is_whole = match argument {
                [Token::Plain(text)] => {
                    text.is_ascii() && !text.starts_with(['\\', '\'', '~', '"'])
                }
                _ => argument.first().is_some_and(|first| first.is("{")),
            };
            mended.extend((!is_whole).then(|| Token::plain("{")));
            mended.extend(for_tex(argument, spell));
            mended.extend((!is_whole).then(|| Token::plain("}")));
        }
    }
    mended
}

/// Whether a token may put an accent on a symbol.
fn is_accented(token: &Token) -> bool {
    token.is(UNARY) || matches!(token, Token::Plain(text) if !text.is_ascii())
}

fn arguments(token: &Token) -> usize {
    if token.is(BINARY) {
        2
    } else {
        usize::from(token.is("^ _") || token.is(UNARY))
    }
}

/// The length of the `[3]` of a cube root, if the tokens begin with such.
fn root_index(tokens: &[Token]) -> usize {
    if !tokens.first().is_some_and(|first| first.is("[")) {
        return 0;
    }
    tokens
        .iter()
        .position(|token| token.is("]"))
        .map_or(0, |last| last + 1)
}

/// The length of the argument that the tokens begin with: a symbol, a group, or a command with
/// its own arguments.
fn argument_length(tokens: &[Token]) -> usize {
    let mut length = 0;
    let mut depth = 0;
    let mut owed = 1;
    while let Some(token) = tokens
        .get(length)
        .filter(|token| owed > 0 && depth + token.nesting() >= 0)
    {
        length += 1;
        depth += token.nesting();
        if depth == 0 {
            // A bracket follows `\right`.
            owed += arguments(token) + usize::from(token.is(r"\right"));
            owed -= 1;
            if token.is(r"\sqrt") {
                length += root_index(&tokens[length..]);
            }
        }
    }
    length
}
