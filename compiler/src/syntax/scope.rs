//! What the declarations make of each name.

use super::grammar::{Node, Rule};
use super::lexical::{CHECK, HAT};
use super::{MAX_ERRORS, Name, Term, TermKind, subscripts};
use setka_diagnostics::{Diagnostic, Diagnostics};
use std::collections::{BTreeMap, BTreeSet};
use unicode_normalization::UnicodeNormalization;

/// The indices of nodes and their last values, which every scheme has.
pub(super) const NODE_INDICES: [&str; 6] = ["m", "k", "l", "M", "K", "L"];

/// As much of a name's meaning as reading the text needs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A parameter or a step.
    Constant,
    /// An axis or time.
    Coordinate,
    /// An unknown, a source, a `let` without parameters, or a function's parameter.
    Field,
    Function,
    Fit,
    /// Unlike other names it hides no built-in function: `watch max = max(u)`.
    Watch,
}

struct Declared {
    name: Name,
    kind: Kind,
}

/// The declarations among some statements.
#[derive(Default)]
pub(super) struct Declarations {
    names: BTreeMap<String, Declared>,
    norms: BTreeSet<String>,
    /// The letters of operators: the axes of grids, time, and `s` where there is a grid.
    letters: BTreeMap<String, Name>,
}

impl Declarations {
    /// Where a name is declared twice, the later statement counts.
    pub fn of<'a>(statements: impl Iterator<Item = &'a Node>) -> Self {
        let mut declarations = Self::default();
        statements.for_each(|statement| declarations.note(statement));
        declarations
    }

    /// The statement may be the remains of one, with only some of its names.
    fn note(&mut self, statement: &Node) {
        let names = names_in(statement);
        let Some(first) = names.first() else {
            return;
        };
        match statement.rule {
            Rule::grid | Rule::time => {
                self.letters.insert(first.key.clone(), first.clone());
                if statement.rule == Rule::grid {
                    let mean = Name::spelled("s", first.span.clone());
                    self.letters.insert(mean.key.clone(), mean);
                }
                self.declare(&names[1..], Kind::Constant);
                self.declare([first], Kind::Coordinate);
            }
            Rule::mesh => {
                self.declare(names.iter().take(2), Kind::Coordinate);
                self.declare(names.get(2), Kind::Constant);
            }
            Rule::param => self.declare(&names, Kind::Constant),
            Rule::unknown | Rule::source => self.declare(&names, Kind::Field),
            Rule::define if statement.has(Rule::names) => self.declare([first], Kind::Function),
            Rule::define => self.declare([first], Kind::Field),
            Rule::fit => self.declare([first], Kind::Fit),
            Rule::watch if !self.names.contains_key(&first.key) => {
                self.declare([first], Kind::Watch)
            }
            Rule::norm => drop(self.norms.insert(first.key.clone())),
            _ => {}
        }
    }

    fn declare<'a>(&mut self, names: impl IntoIterator<Item = &'a Name>, kind: Kind) {
        for name in names.into_iter().cloned() {
            self.names.insert(name.key.clone(), Declared { name, kind });
        }
    }

    /// Refuses the names that could be read in another way.
    pub fn check(&self, errors: &mut Diagnostics) {
        let mistakes = self.names.values().filter_map(|Declared { name, .. }| {
            check_spelling(name).err().or_else(|| self.clash(name))
        });
        mistakes
            .take(MAX_ERRORS)
            .for_each(|mistake| errors.push(mistake));
    }

    /// The error for `u_x` beside `u`. A node of a constant or of a coordinate is of no use, so
    /// `μ_0` and `x_0` are free.
    fn clash(&self, name: &Name) -> Option<Diagnostic> {
        let (stem, subscript) = name.key.rsplit_once('_')?;
        let Declared { name: other, kind } = self.names.get(stem)?;
        let subscript: String = subscript.nfd().collect();
        let is_node = subscript.bytes().all(|byte| byte.is_ascii_digit())
            || NODE_INDICES.contains(&subscript.as_str());
        let reading = if subscripts::operators(&subscript, Scope::of(self), &name.span).is_some() {
            "an operator on"
        } else if is_node && *kind == Kind::Field {
            "a node of"
        } else {
            return None;
        };
        let message = format!(
            "the name `{}` could also be read as {reading} `{}`",
            name.text, other.text
        );
        let hint = format!(
            "choose another name, such as `{}`",
            name.text.replace(['_', '{', '}'], "")
        );
        Some(Diagnostic::error(message).at(&name.span).hint(hint))
    }
}

/// The names that a statement gives, in order: not those in its expressions or after `at half`.
fn names_in(node: &Node) -> Vec<Name> {
    let of_child = |child: &Node| match child.rule {
        Rule::name => vec![child.name()],
        Rule::names | Rule::setting | Rule::interval | Rule::assigned => names_in(child),
        _ => Vec::new(),
    };
    node.children.iter().flat_map(of_child).collect()
}

/// Refuses a name that no expression could mention.
pub(super) fn check_spelling(name: &Name) -> Result<(), Diagnostic> {
    let error = |message: String| Diagnostic::error(message).at(&name.span);
    if name.text.nfd().any(|mark| mark == HAT || mark == CHECK) {
        Err(
            error(format!("the name `{}` has a hat or a check", name.text))
                .hint("they mean the next and the previous layer, and stand only in expressions"),
        )
    } else if matches!(name.key.as_str(), "and" | "or" | "not") {
        Err(error(format!("`{}` cannot be a name", name.text)).hint("it is a word of conditions"))
    } else {
        Ok(())
    }
}

/// The names that an expression sees. The default is that of an expression outside any scheme.
#[derive(Clone, Copy, Default)]
pub(super) struct Scope<'a> {
    program: Option<&'a Declarations>,
    case: Option<&'a Declarations>,
    parameters: &'a [Name],
}

impl<'a> Scope<'a> {
    pub fn of(program: &'a Declarations) -> Self {
        Self {
            program: Some(program),
            ..Self::default()
        }
    }

    pub fn in_case(self, case: &'a Declarations) -> Self {
        Self {
            case: Some(case),
            ..self
        }
    }

    pub fn in_function(self, parameters: &'a [Name]) -> Self {
        Self { parameters, ..self }
    }

    pub fn in_scheme(self) -> bool {
        self.program.is_some()
    }

    pub fn kind(self, key: &str) -> Option<Kind> {
        if self.parameters.iter().any(|parameter| parameter.key == key) {
            return Some(Kind::Field);
        }
        let kinds = self
            .case
            .into_iter()
            .chain(self.program)
            .filter_map(|level| Some(level.names.get(key)?.kind));
        kinds.min_by_key(|kind| *kind == Kind::Watch)
    }

    pub fn has_norm(self, key: &str) -> bool {
        self.program
            .is_some_and(|program| program.norms.contains(key))
    }

    pub fn letters(self) -> impl Iterator<Item = &'a Name> + Clone {
        self.program
            .into_iter()
            .flat_map(|program| program.letters.values())
    }

    /// The declared names that `wanted` accepts, and the parameters of the function.
    pub fn names(self, wanted: fn(Kind) -> bool) -> impl Iterator<Item = &'a Name> + Clone {
        let declared = self
            .program
            .into_iter()
            .flat_map(|program| program.names.values());
        let parameters = self.parameters.iter().filter(move |_| wanted(Kind::Field));
        declared
            .filter(move |declared| wanted(declared.kind))
            .map(|declared| &declared.name)
            .chain(parameters)
    }

    /// Whether a term may differ between layers. If not, `^n` on it is a power: `(-1)^n`.
    pub fn has_layers(self, term: &Term) -> bool {
        match &term.kind {
            TermKind::Name(name) => match self.kind(&name.key) {
                Some(kind) => kind != Kind::Constant,
                None => self.in_scheme() && !matches!(name.key.as_str(), "e" | "pi"),
            },
            TermKind::Call { function, .. } if self.kind(&function.key).is_some() => true,
            _ => super::terms::children(term)
                .into_iter()
                .any(|child| self.has_layers(child)),
        }
    }
}
