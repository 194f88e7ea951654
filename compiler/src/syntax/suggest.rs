//! Hints for names that mean nothing.

use super::grammar::Node;
use super::names::{FUNCTIONS, built_in};
use super::scope::{Kind, Scope};
use super::{Name, Term, TermKind, name_key};
use setka_diagnostics::{Diagnostic, error};
use unicode_normalization::UnicodeNormalization;

/// Cyrillic and Greek letters, and the letters that they are mistaken for.
const LOOK_ALIKES: [(&str, &str, &str); 5] = [
    (
        "Cyrillic",
        "АВЕКМНОРСТУХаеорсухкіѕјһ",
        "ABEKMHOPCTYXaeopcyxkisjh",
    ),
    ("Cyrillic", "ГПФЛфтпи", "ΓΠΦΛφτπu"),
    ("Cyrillic", "ркхеау", "ρκχεαγ"),
    (
        "Greek",
        "ΑΒΕΖΗΙΚΜΝΟΡΤΥΧοικνυρχαω",
        "ABEZHIKMNOPTYXoikvupxaw",
    ),
    ("Latin", "ABEKMHOPCTXaeopcyx", "АВЕКМНОРСТХаеорсух"),
];

/// The error for a name that is not declared. `known` has the spellings of the names in scope.
pub fn unknown_name(name: &Name, known: &[String]) -> Diagnostic {
    let error = error!("unknown name `{}`", name.text).at(&name.span);
    let known = Known::new(known);
    let hint = known
        .look_alike(name)
        .or_else(|| known.other_case(name))
        .or_else(|| known.missing_underscore(name))
        .or_else(|| known.run_together(name))
        .or_else(|| known.near_miss(name));
    error.hint(hint.unwrap_or_else(|| {
        "names are declared by `param`, `let`, `unknown` and `source`".to_owned()
    }))
}

struct Known<'a> {
    /// The key and the spelling of each name in scope.
    names: Vec<(String, &'a str)>,
}

impl<'a> Known<'a> {
    fn new(spellings: &'a [String]) -> Self {
        let names = spellings.iter().map(|text| (name_key(text), &**text));
        Self {
            names: names.collect(),
        }
    }

    /// The spelling of the name or the built-in function with this key.
    fn spelling(&self, key: &str) -> Option<&str> {
        let declared = self.names.iter().find(|(known, _)| known == key);
        declared.map(|(_, text)| *text).or_else(|| built_in(key))
    }

    fn look_alike(&self, name: &Name) -> Option<String> {
        LOOK_ALIKES.iter().find_map(|(alphabet, typed, meant)| {
            let twin = |letter| {
                meant
                    .chars()
                    .nth(typed.chars().position(|each| each == letter)?)
            };
            let stranger = name.text.chars().find(|&letter| twin(letter).is_some())?;
            let letters = name.text.chars();
            let mended: String = letters.map(|each| twin(each).unwrap_or(each)).collect();
            let spelling = self.spelling(&name_key(&mended))?;
            Some(format!(
                "`{stranger}` here is a {alphabet} letter, so this only looks like `{spelling}`"
            ))
        })
    }

    fn other_case(&self, name: &Name) -> Option<String> {
        let lower = name.key.to_lowercase();
        let declared = self
            .names
            .iter()
            .find(|(key, _)| key.to_lowercase() == lower);
        let spelling = declared
            .map(|(_, text)| *text)
            .or_else(|| built_in(&lower))?;
        Some(format!(
            "capital and small letters differ: did you mean `{spelling}`?"
        ))
    }

    /// `Gt` for `G_t`, `uin` for `u_in`.
    fn missing_underscore(&self, name: &Name) -> Option<String> {
        let is_same = |key: &str| key.replace('_', "") == name.key.replace('_', "");
        if let Some((_, text)) = self.names.iter().find(|(key, _)| is_same(key)) {
            return Some(format!("did you mean `{text}`?"));
        }
        // Try each cut of the word into a known name and the letters of operators.
        name.text.char_indices().skip(1).find_map(|(at, _)| {
            let (stem, letters) = name.text.split_at(at);
            let key = name_key(stem);
            let is_operand =
                built_in(&key).is_none() && key != "pi" && self.spelling(&key).is_some();
            let is_axis = |letter: char| {
                "xyzt".contains(letter) && self.spelling(&letter.to_string()).is_some()
            };
            let is_operator = letters.starts_with(is_axis)
                && letters
                    .chars()
                    .all(|c| is_axis(c) || "bc\u{304}\u{30A}ẋȳẙ".contains(c));
            (is_operand && is_operator).then(|| match self.factors(&name.text) {
                Some(factors) => format!(
                    "write `{stem}_{letters}` for a difference, or `{}` for a product",
                    factors.join(" ")
                ),
                None => format!("a difference is written `{stem}_{letters}`"),
            })
        })
    }

    /// `GV` for `G V`, `sinx` for `sin(x)`.
    fn run_together(&self, name: &Name) -> Option<String> {
        let factors = self.factors(&name.text)?;
        let is_function = |text: &&str| {
            built_in(text).is_some() && !self.names.iter().any(|(key, _)| key == text)
        };
        Some(match factors.iter().position(is_function) {
            Some(0) => format!(
                "an argument stands in brackets: `{}({})`",
                factors[0],
                factors[1..].join(" ")
            ),
            // A long word that happens to fall into letters is more likely a slip.
            _ if factors.len() > 2 && self.near_miss(name).is_some() => return None,
            _ => format!("factors are set apart by a space: `{}`", factors.join(" ")),
        })
    }

    /// The fewest known names that the text falls into, if there are several.
    fn factors<'t>(&self, text: &'t str) -> Option<Vec<&'t str>> {
        // `best[end]` is the fewest names that make up the text before the byte `end`.
        let mut best: Vec<Option<Vec<&str>>> = vec![None; text.len() + 1];
        best[0] = Some(Vec::new());
        for end in (1..=text.len()).filter(|&end| text.is_char_boundary(end)) {
            let extend = |start: usize| {
                let before = best[start].as_ref()?;
                let part = &text[start..end];
                self.spelling(&name_key(part))
                    .map(|_| [before.as_slice(), &[part]].concat())
            };
            best[end] = (0..end).filter_map(extend).min_by_key(Vec::len);
        }
        best.pop()?.filter(|factors| factors.len() > 1)
    }

    fn near_miss(&self, name: &Name) -> Option<String> {
        let declared = self.names.iter().map(|(key, _)| key.as_str());
        let key = nearest(&name.key, declared.chain(FUNCTIONS.iter().copied()))?;
        Some(format!("did you mean `{}`?", self.spelling(key)?))
    }
}

/// The candidate that differs least from a word, if the difference could be a slip.
pub(super) fn nearest<'a>(
    word: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    let slips = word.chars().count() / 3;
    let distances = candidates.map(|candidate| (strsim::osa_distance(word, candidate), candidate));
    distances
        .min_by_key(|(distance, _)| *distance)
        .filter(|(distance, _)| *distance <= slips)
        .map(|(_, best)| best)
}

/// The error for a name that has primes or several arguments, but is no function.
pub(super) fn not_a_function(name: &Name, scope: Scope<'_>) -> Diagnostic {
    let error = error!("`{}` is not a function", name.text).at(&name.span);
    let declared = scope.names(|kind| matches!(kind, Kind::Function | Kind::Fit));
    let functions = declared
        .map(|function| function.text.as_str())
        .chain(FUNCTIONS.iter().copied());
    error.hint(
        match (scope.kind(&name.key), nearest(&name.text, functions)) {
            (Some(_), _) => {
                "it is written without arguments; its value at another node is like `u_{m+1}`"
                    .to_owned()
            }
            (None, _) if name.key == "pow" => "a power is written `x^2`".to_owned(),
            (None, Some(function)) => format!("did you mean `{function}`?"),
            (None, None) => format!(
                "a function is declared like `let {}(a, b) = a b`",
                name.text
            ),
        },
    )
}

/// The error for a subscript that is neither operators nor a node.
pub(super) fn unknown_subscript(operand: &Term, subscript: &Node, scope: Scope<'_>) -> Diagnostic {
    let text = subscript.name().text;
    let error = subscript.error(format!("`{text}` is neither an operator nor a node"));
    if let TermKind::Name(name) = &operand.kind {
        let declared = scope
            .names(|_| true)
            .map(|name| name.text.as_str())
            .filter(|name| name.contains('_'));
        if let Some(meant) = nearest(&format!("{}{text}", name.text), declared) {
            return error.hint(format!("did you mean `{meant}`?"));
        }
    }
    // The coordinates that give no operators are those of a mesh.
    let plain: String = text[1..].nfd().collect();
    let mesh_axis = scope
        .names(|kind| kind == Kind::Coordinate)
        .filter(|axis| scope.letters().all(|letter| letter.key != axis.key))
        .find(|axis| plain.starts_with(&axis.text));
    if let Some(Name { text: axis, .. }) = mesh_axis {
        return subscript
            .error("a mesh has no differences in space")
            .hint(format!(
                "make a `fit P` of the values, and take its derivative `∂{axis}(P)` at a point"
            ));
    }
    let letters: Vec<String> = scope.letters().map(|letter| letter.text.clone()).collect();
    let first: String = text.chars().skip(1).take(1).collect();
    let hint = Known::new(&letters)
        .look_alike(&Name::spelled(&first, subscript.span()))
        .unwrap_or_else(|| match letters.as_slice() {
            [] => {
                "operators take their letters from the `grid` and `time` lines, and there are none"
                    .to_owned()
            }
            _ => format!(
                "the `grid` and `time` lines give the operators `_{}`",
                letters.join("`, `_")
            ),
        });
    error
        .hint(hint)
        .hint("a node is written like `u_0`, `u_{m+1}` or `u_{x,0}`")
}
