//! Reading a file with all that it includes, in two passes.
//!
//! The first pass matches each statement against the grammar. The second collects the declarations
//! and builds the tree with their help. A statement that does not match is left out of the tree,
//! but the names in it are still declared, so that the others are read as they were meant.

use super::grammar::{self, Node, Rule};
use super::lexical::Code;
use super::scope::{Declarations, Scope};
use super::{
    Case, MAX_ERRORS, MAX_FILE_BYTES, MAX_USE_DEPTH, Program, SourceFile, Statement, Term,
};
use super::{literate, mistakes, split, statements, terms};
use setka_diagnostics::files::{Files, Memory};
use setka_diagnostics::{Diagnostic, Diagnostics, error, text};
use std::collections::HashSet;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

/// The statements that could be read, and the mistakes in the others.
#[derive(Clone, Debug)]
pub struct Reading {
    /// What could be read. Reading stops after [`MAX_ERRORS`] mistakes.
    pub program: Program,
    /// The mistakes, by file and line.
    pub errors: Diagnostics,
    /// Whether nothing was left out that other statements may refer to.
    pub is_self_contained: bool,
}

impl Reading {
    /// The program if it can be run, which a mistake in the clauses of a study or a plot does not
    /// prevent. Otherwise all the mistakes.
    pub fn into_program(self) -> Result<Program, Diagnostics> {
        let all = self.program.all_statements();
        let harmless = all.filter_map(|(statement, _)| {
            let (_, clauses) = statement.clauses()?;
            clauses.mistake.as_ref()
        });
        let harmless: Vec<_> = harmless.collect();
        let errors = &self.errors.0;
        if errors.len() < MAX_ERRORS && errors.iter().all(|error| harmless.contains(&error)) {
            Ok(self.program)
        } else {
            Err(self.errors)
        }
    }
}

/// Reads a scheme file and those that it includes.
pub fn read_file(path: &Path, files: &dyn Files) -> Reading {
    Loader::read(files, |loader| loader.file(path))
}

/// Reads a scheme given as text. It is literate if `name` ends in `.md` or `.markdown`, or if it
/// has a `setka` fence. The files that it names are sought in `folder`.
pub fn read_text(name: &str, text: &str, folder: &Path, files: &dyn Files) -> Reading {
    Loader::read(files, |loader| loader.source(name, None, text, folder))
}

/// Parses a scheme that includes no file.
pub fn parse_text(name: &str, text: &str) -> Result<Program, Diagnostics> {
    read_text(name, text, Path::new(""), &Memory::default()).into_program()
}

/// Parses one expression outside any scheme, such as the value in `--set tau=1/65`. Only built-in
/// functions are calls, and a subscript is a part of its name.
pub fn parse_term(name: &str, text: &str) -> Result<Term, Diagnostic> {
    let code = fragment(name, text)?;
    lone_term(&code, code.whole())
}

pub(super) fn lone_term(code: &Rc<Code>, range: Range<usize>) -> Result<Term, Diagnostic> {
    let node = grammar::parse(code, range, Rule::lone_term)?;
    terms::term(node.part(Rule::expression), Scope::default())
}

/// The code of a text that stands outside any scheme, if its brackets are balanced.
pub(super) fn fragment(name: &str, text: &str) -> Result<Rc<Code>, Diagnostic> {
    let code = Rc::new(Code::new(Arc::new(plain_source(name, text)?))?);
    let extents = split::statements(&code, code.whole(), &mut Diagnostics::default());
    let mistake = extents.into_iter().find_map(|extent| extent.mistake);
    mistake.map_or(Ok(code), Err)
}

fn plain_source(name: &str, text: &str) -> Result<SourceFile, Diagnostic> {
    if text.len() as u64 > MAX_FILE_BYTES {
        return Err(text::too_large(name, MAX_FILE_BYTES));
    }
    Ok(SourceFile::plain(name, &text::with_plain_lines(text)))
}

/// A statement that matched the grammar, with the folder that its file names are relative to.
struct Matched {
    node: Node,
    folder: Rc<Path>,
}

struct MatchedCase {
    node: Node,
    statements: Vec<Matched>,
}

/// The cases of a file followed by those that it includes, or why the file cannot be read at all.
type Loaded = Result<Vec<MatchedCase>, Diagnostic>;

struct Loader<'a> {
    files: &'a dyn Files,
    sources: Vec<Arc<SourceFile>>,
    statements: Vec<Matched>,
    /// What is left of the declarations that did not match.
    remains: Vec<Node>,
    /// The files being read, outermost first.
    chain: Vec<PathBuf>,
    finished: HashSet<PathBuf>,
    errors: Diagnostics,
    /// Whether a mistake has cost declarations without a trace, as a missing file does.
    names_are_lost: bool,
    /// The statements that others may refer to, whether or not they were read.
    definitions: usize,
}

impl<'a> Loader<'a> {
    fn read(files: &'a dyn Files, first_pass: impl FnOnce(&mut Self) -> Loaded) -> Reading {
        let mut loader = Self {
            files,
            sources: Vec::new(),
            statements: Vec::new(),
            remains: Vec::new(),
            chain: Vec::new(),
            finished: HashSet::new(),
            errors: Diagnostics::default(),
            names_are_lost: false,
            definitions: 0,
        };
        let cases = first_pass(&mut loader);
        loader.names_are_lost |= cases.is_err();
        let cases = loader.errors.keep(cases).unwrap_or_default();
        let program = loader.second_pass(&cases);
        let read = program.all_statements().map(|(statement, _)| statement);
        let definitions = read
            .filter(|each| is_definition(grammar::rule_for(each.span.text())))
            .count();
        Reading {
            is_self_contained: !loader.names_are_lost
                && loader.remains.is_empty()
                && definitions == loader.definitions,
            program,
            errors: loader.errors_in_order(),
        }
    }

    /// Reads a file, unless it was read before.
    fn file(&mut self, path: &Path) -> Loaded {
        let name = path.display().to_string();
        let identity = self.files.identity(path);
        if self.finished.contains(&identity) {
            return Ok(Vec::new());
        }
        if self.chain.contains(&identity) {
            return Err(error!("{name} includes itself")
                .hint("move what the files share into one that uses neither"));
        }
        if self.chain.len() == MAX_USE_DEPTH {
            return Err(error!("files include one another too deeply")
                .hint(format!("the limit is a chain of {MAX_USE_DEPTH} files")));
        }
        let text = self.files.read(path, MAX_FILE_BYTES)?;
        self.chain.push(identity);
        let cases = self.source(&name, Some(path), &text, path.parent().unwrap_or(path));
        self.finished.extend(self.chain.pop());
        cases
    }

    /// Notes the statements of a text, and of the files that it includes.
    fn source(&mut self, name: &str, path: Option<&Path>, text: &str, folder: &Path) -> Loaded {
        let mut source = plain_source(name, text)?;
        source.path = path.map(Path::to_owned);
        source.literate = literate::is_literate(name, &source.text);
        let source = Arc::new(source);
        self.sources.push(source.clone());
        let code = Rc::new(Code::new(source)?);
        let folder: Rc<Path> = folder.into();
        let mut cases = Vec::new();
        let mut included = Vec::new();
        for node in self.nodes(&code, 0..code.text.len()) {
            match node.rule {
                Rule::include => {
                    match self.file(&folder.join(node.part(Rule::string).contents())) {
                        Ok(cases) => included.extend(cases),
                        Err(error) => {
                            self.names_are_lost = true;
                            self.errors.push(error.at(&node.span()));
                        }
                    }
                }
                Rule::case => cases.push(self.case(node, &folder)),
                _ => self.statements.push(Matched {
                    node,
                    folder: folder.clone(),
                }),
            }
        }
        // A file's own case replaces an included one of the same name.
        let key = |case: &MatchedCase| case.node.part(Rule::label).name().key;
        let own: HashSet<String> = cases.iter().map(key).collect();
        included.retain(|case| !own.contains(&key(case)));
        cases.extend(included);
        Ok(cases)
    }

    fn case(&mut self, node: Node, folder: &Rc<Path>) -> MatchedCase {
        let body = node.find(Rule::body).map(Node::inside).unwrap_or_else(|| {
            // The case did not match, so its closing brace may be missing.
            let rest = node.part(Rule::rest);
            let text = rest.text();
            let closed =
                text.ends_with('}') && text.matches('}').count() > text.matches('{').count();
            rest.range.start..rest.range.end - usize::from(closed)
        });
        let mut statements = Vec::new();
        for inner in self.nodes(&node.code, body) {
            if matches!(inner.rule, Rule::case | Rule::include) {
                self.names_are_lost = true;
                let word = grammar::first_word(inner.text());
                let error = inner.error(format!("`{word}` cannot stand inside a case"));
                self.errors.push(error.hint("move it out of the braces"));
            } else {
                statements.push(Matched {
                    node: inner,
                    folder: folder.clone(),
                });
            }
        }
        MatchedCase { node, statements }
    }

    /// The statements in these bytes that match the grammar, and the cases that almost do.
    fn nodes(&mut self, code: &Rc<Code>, range: Range<usize>) -> Vec<Node> {
        let mut nodes = Vec::new();
        for extent in split::statements(code, range, &mut self.errors) {
            if self.errors.0.len() >= MAX_ERRORS {
                break;
            }
            let rule = grammar::rule_for(&code.text[extent.range.clone()]);
            self.definitions += usize::from(is_definition(rule));
            let node = self.errors.keep(extent.parse(code, rule));
            nodes.extend(node.or_else(|| self.salvage(code, extent.range)));
        }
        nodes
    }

    /// Keeps the names of a declaration that does not match. Of a case, it gives what can be read on.
    fn salvage(&mut self, code: &Rc<Code>, range: Range<usize>) -> Option<Node> {
        let meant = mistakes::meant_rule(&code.text[range.clone()]);
        let remains = match meant {
            Some(Rule::row | Rule::pde | Rule::exact | Rule::initial | Rule::stop) => return None,
            Some(Rule::solver | Rule::study | Rule::plot) => return None,
            Some(Rule::case) => grammar::parse(code, range, Rule::case_remains).ok(),
            Some(Rule::include) | None => None,
            Some(_) => grammar::parse(code, range, Rule::remains).ok(),
        };
        self.names_are_lost |= remains.is_none();
        let node = Node {
            rule: meant?,
            ..remains?
        };
        if node.rule == Rule::case {
            return Some(node);
        }
        self.remains.push(node);
        None
    }

    fn second_pass(&mut self, cases: &[MatchedCase]) -> Program {
        // Where a name is declared twice the later counts, so what stands outside cases comes last.
        let in_cases = cases.iter().flat_map(|case| &case.statements);
        let matched = in_cases.chain(&self.statements).map(|each| &each.node);
        let everywhere = Declarations::of(self.remains.iter().chain(matched));
        let errors = &mut self.errors;
        everywhere.check(errors);
        let scope = Scope::of(&everywhere);
        let names_are_lost = self.names_are_lost;
        let mut program = Program {
            sources: self.sources.clone(),
            statements: build(&self.statements, scope, names_are_lost, errors),
            cases: Vec::new(),
        };
        let mut seen = HashSet::new();
        for case in cases {
            let name = case.node.part(Rule::label).name();
            if !seen.insert(name.key.clone()) && errors.0.len() < MAX_ERRORS {
                let error = error!("there are two cases called `{}`", name.text);
                errors.push(error.at(&name.span).hint("rename one, or join them"));
            }
            let own = Declarations::of(case.statements.iter().map(|each| &each.node));
            program.cases.push(Case {
                name,
                statements: build(
                    &case.statements,
                    scope.in_case(&own),
                    names_are_lost,
                    errors,
                ),
                span: case.node.span(),
            });
        }
        program
    }

    /// The first mistakes, by file and line.
    fn errors_in_order(self) -> Diagnostics {
        let mut errors = self.errors.0;
        errors.sort_by_key(|error| {
            let excerpt = error.excerpt.as_ref()?;
            let mut names = self.sources.iter().map(|source| &source.name);
            let file = names.position(|name| *name == excerpt.file);
            Some((file, excerpt.line, excerpt.marked.start))
        });
        // A bracket in a case is found twice: by the case, and by the statement that it stands in.
        errors.dedup_by(|a, b| a.message == b.message && a.excerpt == b.excerpt);
        errors.truncate(MAX_ERRORS);
        Diagnostics(errors)
    }
}

/// Whether other statements may depend on one of this kind.
fn is_definition(rule: Rule) -> bool {
    use Rule::{case, include, initial, plot, row, stop, study, watch};
    !matches!(
        rule,
        case | include | row | initial | watch | stop | study | plot
    )
}

fn build(
    matched: &[Matched],
    scope: Scope<'_>,
    names_are_lost: bool,
    errors: &mut Diagnostics,
) -> Vec<Statement> {
    let mut built = Vec::new();
    let mut unreported = 0;
    for Matched { node, folder } in matched {
        if errors.0.len().max(unreported) >= MAX_ERRORS {
            break;
        }
        let mut found = Diagnostics::default();
        let statement = statements::statement(node, scope, folder, &mut found);
        built.extend(found.keep(statement));
        // Clauses are read without the declarations, so their mistakes are never false.
        let is_doubtful = names_are_lost && !matches!(node.rule, Rule::study | Rule::plot);
        for error in found.0 {
            if is_doubtful && mistakes::may_come_of_a_lost_name(&error) {
                unreported += 1;
            } else {
                errors.push(error);
            }
        }
    }
    built
}
