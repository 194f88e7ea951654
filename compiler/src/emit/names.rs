//! Rust identifiers for a scheme's names.

use proc_macro2::{Ident, Span};
use std::collections::HashSet;

/// Hands out identifiers, each once.
pub struct Names(HashSet<String>);

impl Names {
    /// Names that avoid those given.
    pub fn avoiding(taken: &[&str]) -> Self {
        Self(taken.iter().map(|name| (*name).to_owned()).collect())
    }

    /// An identifier like `wanted`, with `_` added while it is a keyword or taken.
    pub fn fresh(&mut self, wanted: &str) -> Ident {
        let mut name: String = wanted
            .chars()
            .map(|letter| {
                if letter.is_ascii_alphanumeric() {
                    letter
                } else {
                    '_'
                }
            })
            .collect();
        if !name.starts_with(|first: char| first.is_ascii_alphabetic()) {
            name.insert(0, 'v');
        }
        // `syn` knows the keywords, but for the one that the 2024 edition added.
        while name == "gen"
            || syn::parse_str::<Ident>(&name).is_err()
            || !self.0.insert(name.clone())
        {
            name.push('_');
        }
        Ident::new(&name, Span::call_site())
    }
}

/// A line of documentation. Anything that could end or reorder the line is dropped.
pub fn doc_line(text: &str) -> String {
    let plain = |letter: &char| {
        !letter.is_control()
            && !('\u{2028}'..='\u{202e}').contains(letter)
            && !('\u{2066}'..='\u{2069}').contains(letter)
    };
    std::iter::once(' ')
        .chain(text.chars().filter(plain))
        .collect()
}
