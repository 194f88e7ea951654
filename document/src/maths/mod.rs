//! Formulas, as LaTeX that is safe to give to a browser or to TeX.

mod commands;
mod scripts;

use commands::{COMPOUND, ENVIRONMENTS, SIMPLE, SWITCHES, TEXT_COMMANDS};

/// The longest formula in bytes, and its deepest nesting; TeX itself has limits of this kind.
const LONGEST: usize = 100_000;
const DEEPEST: isize = 48;

/// A part of a formula shorter than this, in tokens, is never broken across lines.
const UNBROKEN: usize = 40;

/// Nor is a pair of brackets that is no longer than this.
const SHORT_BRACKETS: usize = 14;

/// The signs before which a line may end.
const SIGNS: &str = r"+ - = \le \ge \leq \geq \approx \cdot";

/// Writes what is not LaTeX's own: a character beyond ASCII, or the words of a `\text`.
type Spell = fn(&str) -> String;

/// A formula in which every command is known to do nothing but typeset.
#[derive(Clone, Debug)]
pub(crate) struct Maths {
    tokens: Vec<Token>,
}

#[derive(Clone, Debug, PartialEq)]
enum Token {
    /// A command with its backslash, or one character.
    Plain(String),
    /// `\begin{cases}`
    Begin(&'static str),
    End(&'static str),
    /// A command such as `\text`, and its words.
    Words(String, String),
}

impl Token {
    fn plain(text: &str) -> Self {
        Self::Plain(text.to_owned())
    }

    /// Whether it is one of some tokens, which have spaces between them.
    fn is(&self, words: &str) -> bool {
        matches!(self, Self::Plain(text) if words.split(' ').any(|word| word == text))
    }

    /// Whether a sign after it is a binary one.
    fn ends_operand(&self) -> bool {
        let sizes_bracket = matches!(self, Self::Plain(text) if text.starts_with(r"\big"));
        !(self.is(SIGNS) || self.is(r"< > ( [ , ^ _ \not \quad \qquad") || sizes_bracket)
    }

    /// How it changes the depth of nesting.
    fn nesting(&self) -> isize {
        isize::from(matches!(self, Self::Begin(_)) || self.is(r"{ \left"))
            - isize::from(matches!(self, Self::End(_)) || self.is(r"} \right"))
    }
}

impl Maths {
    /// Reads a formula, or says what is wrong with it.
    pub fn new(text: &str) -> Result<Self, String> {
        if text.len() > LONGEST {
            return Err("it is too long".to_owned());
        }
        let tokens = tokens(text)?;
        let mut depth = 0;
        for token in &tokens {
            depth += token.nesting();
            if !(isize::from(token.is(r"\middle"))..=DEEPEST).contains(&depth) {
                return Err("its brackets do not match, or are nested too deeply".to_owned());
            }
        }
        // TeX reads `^^5c` as a backslash.
        if tokens
            .array_windows()
            .any(|[a, b]| a.is("^ _") && b.is("^ _"))
        {
            return Err("a script has nothing in it".to_owned());
        }
        #[cfg(feature = "html")]
        check_grammar(&tokens)?;
        Ok(Self { tokens })
    }

    /// The pieces of the formula, mended so that TeX takes them.
    pub fn for_tex(&self, symbol: Spell, words: Spell) -> Vec<String> {
        let tokens = scripts::for_tex(&self.tokens, symbol);
        Self { tokens }.pieces(symbol, words)
    }

    /// The formula in parts between which a line may end: before a sign, or after a wide space.
    pub fn pieces(&self, symbol: Spell, words: Spell) -> Vec<String> {
        if self.tokens.len() < UNBROKEN || self.tokens.iter().any(|token| token.is(SWITCHES)) {
            return vec![written(&self.tokens, symbol, words)];
        }
        let tokens = loosened(&unstacked(&self.tokens));
        let mut pieces = Vec::new();
        let mut piece: Vec<Token> = Vec::new();
        let mut depth = 0;
        let mut whole_until = 0;
        for (index, token) in tokens.iter().cloned().enumerate() {
            if token.is("( [") {
                let mut near = tokens[index..].iter().take(SHORT_BRACKETS);
                whole_until = index + near.position(|next| next.is(") ]")).unwrap_or(0);
            }
            let is_sign = token.is(SIGNS) && piece.last().is_some_and(Token::ends_operand);
            let follows_space = piece.last().is_some_and(|last| last.is(r"\quad \qquad"));
            if depth == 0 && index >= whole_until && (is_sign || follows_space) {
                pieces.push(written(&std::mem::take(&mut piece), symbol, words));
                if !follows_space {
                    // An empty operand keeps the sign binary.
                    piece.extend(["{", "}"].map(Token::plain));
                }
            }
            depth += token.nesting();
            piece.push(token);
        }
        pieces.push(written(&piece, symbol, words));
        pieces
    }
}

/// Says what pulldown-latex finds wrong with the order of the tokens.
#[cfg(feature = "html")]
fn check_grammar(tokens: &[Token]) -> Result<(), String> {
    let harmless: Spell = |text| text.replace(['{', '}', '%', '#', '$', '&', '_'], ".");
    let latex = written(tokens, harmless, harmless);
    let storage = pulldown_latex::Storage::new();
    let Some(error) = pulldown_latex::Parser::new(&latex, &storage).find_map(Result::err) else {
        return Ok(());
    };
    let message = error.to_string();
    let line = message.lines().next().unwrap_or_default();
    Err(line.trim_start_matches("parsing error: ").to_owned())
}

/// The length of the group in braces that the tokens begin with.
fn group(tokens: &[Token]) -> Option<usize> {
    tokens.first().filter(|first| first.is("{"))?;
    let mut depths = tokens.iter().scan(0, |depth, token| {
        *depth += token.nesting();
        Some(*depth)
    });
    depths.position(|depth| depth == 0).map(|last| last + 1)
}

/// The tokens with each very long numerator as a factor in brackets, since a fraction cannot be broken.
fn unstacked(mut tokens: &[Token]) -> Vec<Token> {
    let plain = |words: &'static str| words.split(' ').map(Token::plain);
    let mut unstacked = Vec::new();
    while let Some((first, rest)) = tokens.split_first() {
        let long = group(rest).filter(|&length| first.is(r"\frac") && length > 2 * UNBROKEN);
        let parts = long.and_then(|above| Some((above, above + group(&rest[above..])?)));
        match parts.filter(|&(_, end)| !rest.get(end).is_some_and(|next| next.is("^ _"))) {
            Some((above, end)) => {
                unstacked.extend(plain(r"\frac { 1 }").chain(rest[above..end].iter().cloned()));
                unstacked.extend(plain(r"\left (").chain(rest[1..above - 1].iter().cloned()));
                unstacked.extend(plain(r"\right )"));
                tokens = &rest[end..];
            }
            None => {
                let length = group(tokens).unwrap_or(1);
                unstacked.extend_from_slice(&tokens[..length]);
                tokens = &tokens[length..];
            }
        }
    }
    unstacked
}

/// The tokens with brackets of a fixed size around long parts, since `\left…\right` cannot be broken.
fn loosened(tokens: &[Token]) -> Vec<Token> {
    let mut tokens = tokens.to_vec();
    let mut open = Vec::new();
    for end in 0..tokens.len() {
        open.extend((tokens[end].nesting() > 0).then_some(end));
        let Some(start) = open.pop_if(|_| tokens[end].nesting() < 0) else {
            continue;
        };
        let inside = &tokens[start..end];
        let is_bracket = |at: usize| tokens.get(at + 1).is_some_and(|next| next.is("( ) [ ]"));
        let is_pair = tokens[start].is(r"\left") && is_bracket(start) && is_bracket(end);
        let is_low = !inside.iter().any(|token| matches!(token, Token::Begin(_)));
        if is_pair && is_low && inside.len() > UNBROKEN {
            let has_fraction = inside.iter().any(|token| token.is(r"\frac"));
            let size = if has_fraction { "Big" } else { "big" };
            tokens[start] = Token::Plain(format!(r"\{size}l"));
            tokens[end] = Token::Plain(format!(r"\{size}r"));
        }
    }
    tokens
}

fn written(tokens: &[Token], symbol: Spell, words: Spell) -> String {
    let each = |token: &Token| match token {
        Token::Plain(text) if !text.is_ascii() => symbol(text),
        Token::Plain(text) if text.len() > 1 && text.ends_with(char::is_alphabetic) => {
            format!("{text} ")
        }
        Token::Plain(text) => text.clone(),
        Token::Begin(name) => format!(r"\begin{{{name}}}"),
        Token::End(name) => format!(r"\end{{{name}}}"),
        Token::Words(command, text) => format!("{command}{{{}}}", words(text)),
    };
    tokens.iter().map(each).collect()
}

fn tokens(mut text: &str) -> Result<Vec<Token>, String> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let letters = |rest: &str, belongs: fn(char) -> bool| {
            rest.find(|c| !belongs(c)).unwrap_or(rest.len())
        };
        let rest = &text[first.len_utf8()..];
        let length = match (first, letters(rest, |c| c.is_ascii_alphabetic())) {
            ('\\', 0) => 1 + rest.chars().next().map_or(0, char::len_utf8),
            ('\\', word) => 1 + word,
            _ => first.len_utf8() + letters(rest, |c| ('\u{300}'..='\u{36F}').contains(&c)),
        };
        let token;
        (token, text) = text.split_at(length);
        let name = token.strip_prefix('\\');
        tokens.push(match name {
            None if first.is_whitespace() => continue,
            None if "%#$".contains(first) || first.is_control() => {
                return Err(format!("`{token}` needs a backslash"));
            }
            None => Token::Plain(token.to_owned()),
            Some("begin" | "end") => {
                let given = argument(&mut text)?;
                let found = ENVIRONMENTS
                    .iter()
                    .find(|(known, _)| *known == given.trim_end_matches('*'));
                let (_, inner) =
                    found.ok_or_else(|| format!("the environment `{given}` is not supported"))?;
                if name == Some("begin") {
                    Token::Begin(inner)
                } else {
                    Token::End(inner)
                }
            }
            Some(name) if TEXT_COMMANDS.contains(&name) => {
                Token::Words(token.to_owned(), argument(&mut text)?)
            }
            // pulldown-latex would copy anything else into the page as it is.
            Some("operatorname") => match argument(&mut text)? {
                name if name.chars().all(|c| c.is_ascii_alphanumeric()) => {
                    Token::Words(token.to_owned(), name)
                }
                _ => {
                    return Err(
                        "an operator's name may have only Latin letters and digits".to_owned()
                    );
                }
            },
            Some(" " | "\n") => Token::Plain(r"\ ".to_owned()),
            Some(name) if is_among(SIMPLE, name) => Token::Plain(token.to_owned()),
            Some(name) if is_among(COMPOUND, name) => match tokens.last() {
                Some(last) if Token::is(last, "^ _") => {
                    return Err(format!("`{token}` needs braces around it in a script"));
                }
                _ => Token::Plain(token.to_owned()),
            },
            Some(_) => return Err(format!("the command `{token}` is not supported")),
        });
    }
    Ok(tokens)
}

fn is_among(commands: &str, name: &str) -> bool {
    commands.split_whitespace().any(|known| known == name)
}

/// Takes plain words in braces off the text.
fn argument(text: &mut &str) -> Result<String, String> {
    let (words, rest) = text
        .trim_start()
        .strip_prefix('{')
        .and_then(|rest| rest.split_once('}'))
        .ok_or("a command lacks its braces")?;
    *text = rest;
    let words = [r"\ ", r"\,", r"\;", "~"]
        .iter()
        .fold(words.to_owned(), |words, space| words.replace(space, " "));
    let words = ['%', '#', '&', '_'].iter().fold(words, |words, sign| {
        words.replace(&format!(r"\{sign}"), &sign.to_string())
    });
    if words.contains(['\\', '{', '$']) {
        return Err("text in a formula may hold only plain words".to_owned());
    }
    Ok(words)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pieces(text: &str) -> Vec<String> {
        Maths::new(text)
            .unwrap()
            .pieces(str::to_owned, str::to_owned)
    }

    #[test]
    fn only_typesetting_is_allowed() {
        for text in [
            r"\input{a}",
            r"\text{\input{a}}",
            "^^5cinput",
            r"\def\a{\a}\a",
            r"a$\input",
            r"\begin{document}",
            "a}{",
            "a % b",
            "a^b^c",
            r"x_\bar x",
            r"a\middle|b",
            r"\operatorname{<b>}",
        ] {
            assert!(Maths::new(text).is_err(), "{text}");
        }
    }

    #[test]
    fn tex_gets_braced_arguments_and_no_second_script() {
        let spell = |text: &str| if text == "²" { "{}^{2}" } else { text }.to_owned();
        for (typed, mended) in [
            ("u_x̄", "u_{x̄}"),
            ("f^2'", "f^2{}'"),
            ("f'_1^2", "f'_1{}^2"),
            ("f''^2_1", "f''^2_1"),
            (r"{\hat u_1}_2", r"{{}\hat u_1}_2"),
            ("x²'", "x²{}'"),
            (r"e^{f^2'}", r"e^{f^2{}'}"),
            (r"\sqrt[3]\frac1x̄", r"\sqrt [3]{\frac 1{x̄}}"),
            (r"u_\operatorname{in}", r"u_{\operatorname{in}}"),
        ] {
            let mut maths = Maths::new(typed).unwrap();
            maths.tokens = scripts::for_tex(&maths.tokens, spell);
            assert_eq!(maths.pieces(str::to_owned, str::to_owned), [mended]);
        }
    }

    #[test]
    fn long_formulas_break_at_their_outer_signs() {
        assert_eq!(pieces("a + b"), ["a+b"]);
        let long = "x".repeat(UNBROKEN);
        assert_eq!(
            pieces(&format!(r"\frac{{{long}-{long}}}{{h}}")),
            [
                format!(r"\frac {{1}}{{h}}\bigl ({long}"),
                format!(r"{{}}-{long}\bigr )")
            ]
        );
        assert_eq!(
            pieces(&format!(r"e^- = -\left({long} + \frac{{a+b}}{{c}}\right)")),
            [
                format!(r"e^-=-\Bigl ({long}"),
                r"{}+\frac {a+b}{c}\Bigr )".to_owned()
            ]
        );
    }
}
