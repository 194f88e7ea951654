//! Reading a file with all that it includes, in two passes.

use super::grammar::{self, Node, Rule};
use super::lexical::Code;
use super::scope::{Declarations, Scope};
use super::{Case, MAX_ERRORS, MAX_FILE_BYTES, MAX_USE_DEPTH, Program, Source, Statement, Term};
use super::{literate, split, statements, terms};
use setka_diagnostics::{Diagnostic, Diagnostics, text};
use std::collections::HashSet;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

/// Parses a scheme file and those that it includes.
pub fn parse_file(path: &Path) -> Result<Program, Diagnostics> {
    let mut loader = Loader::default();
    let cases = loader.file(path)?;
    loader.finish(&cases)
}

/// Parses a scheme given as text. It is literate if `name` ends in `.md` or `.markdown`, or if it
/// has a `setka` fence. The files that it names are sought in `folder`.
pub fn parse_text(name: &str, text: &str, folder: &Path) -> Result<Program, Diagnostics> {
    let mut loader = Loader::default();
    let cases = loader.source(source(name, None, text)?, folder)?;
    loader.finish(&cases)
}

/// Parses one expression outside any scheme, such as the value in `--set tau=1/65`. Only built-in
/// functions are calls, and a subscript is a part of its name.
pub fn parse_term(name: &str, text: &str) -> Result<Term, Diagnostic> {
    let source = Arc::new(Source {
        literate: false,
        ..source(name, None, text)?
    });
    let code = Rc::new(Code::new(source.clone(), literate::regions(&source)?));
    let whole = 0..code.text.len();
    let mut extents = split::statements(&code, whole.clone(), &mut Diagnostics::default());
    if let Some(mistake) = extents.iter_mut().find_map(|extent| extent.mistake.take()) {
        return Err(mistake);
    }
    let node = grammar::parse(&code, code.trim(whole), Rule::lone_term)?;
    terms::term(node.part(Rule::expression), Scope::default())
}

fn source(name: &str, path: Option<&Path>, text: &str) -> Result<Source, Diagnostic> {
    if text.len() as u64 > MAX_FILE_BYTES {
        return Err(text::too_large(name, MAX_FILE_BYTES));
    }
    let text = text::with_plain_lines(text);
    Ok(Source {
        name: name.to_owned(),
        path: path.map(Path::to_owned),
        literate: literate::is_literate(name, &text),
        text,
    })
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

#[derive(Default)]
struct Loader {
    sources: Vec<Arc<Source>>,
    statements: Vec<Matched>,
    /// The files being read, outermost first.
    chain: Vec<PathBuf>,
    finished: HashSet<PathBuf>,
    errors: Diagnostics,
    /// Whether a mistake has cost a declaration, so that the second pass would find false ones.
    incomplete: bool,
}

impl Loader {
    /// Reads a file, unless it was read before, and returns its cases.
    fn file(&mut self, path: &Path) -> Result<Vec<MatchedCase>, Diagnostic> {
        let name = path.display().to_string();
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if self.finished.contains(&identity) {
            return Ok(Vec::new());
        }
        if self.chain.contains(&identity) {
            return Err(Diagnostic::error(format!("{name} includes itself"))
                .hint("move what the files share into one that uses neither"));
        }
        if self.chain.len() == MAX_USE_DEPTH {
            return Err(Diagnostic::error("files include one another too deeply")
                .hint(format!("the limit is a chain of {MAX_USE_DEPTH} files")));
        }
        let source = source(&name, Some(path), &text::read(path, MAX_FILE_BYTES)?)?;
        self.chain.push(identity);
        let cases = self.source(source, path.parent().unwrap_or(path));
        self.finished.extend(self.chain.pop());
        cases
    }

    /// Notes a source's statements, and returns its cases followed by those that it includes.
    fn source(&mut self, source: Source, folder: &Path) -> Result<Vec<MatchedCase>, Diagnostic> {
        let source = Arc::new(source);
        self.sources.push(source.clone());
        let code = Rc::new(Code::new(source.clone(), literate::regions(&source)?));
        let folder: Rc<Path> = folder.into();
        let (mut cases, mut included) = (Vec::new(), Vec::new());
        for node in self.nodes(&code, 0..code.text.len()) {
            match node.rule {
                Rule::include => {
                    match self.file(&folder.join(node.part(Rule::string).contents())) {
                        Ok(cases) => included.extend(cases),
                        Err(error) => {
                            self.incomplete = true;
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
        cases.extend(
            included
                .into_iter()
                .filter(|case| !own.contains(&key(case))),
        );
        Ok(cases)
    }

    fn case(&mut self, node: Node, folder: &Rc<Path>) -> MatchedCase {
        let mut statements = Vec::new();
        for inner in self.nodes(&node.code, node.part(Rule::body).inside()) {
            if matches!(inner.rule, Rule::case | Rule::include) {
                self.incomplete = true;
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

    /// The statements in these bytes that match the grammar.
    fn nodes(&mut self, code: &Rc<Code>, range: Range<usize>) -> Vec<Node> {
        let mut nodes = Vec::new();
        for extent in split::statements(code, range, &mut self.errors) {
            if self.errors.0.len() >= MAX_ERRORS {
                break;
            }
            let text = &code.text[extent.range.clone()];
            let rule = grammar::rule_for(text);
            let is_row = rule == Rule::row && text.contains(':');
            let node = extent
                .mistake
                .map_or_else(|| grammar::parse(code, extent.range, rule), Err);
            let declares_nothing =
                is_row || matches!(rule, Rule::pde | Rule::exact | Rule::initial | Rule::stop);
            self.incomplete |= node.is_err() && !declares_nothing;
            nodes.extend(self.errors.keep(node));
        }
        nodes
    }

    /// The second pass: collects the declarations, and builds the tree with their help.
    fn finish(mut self, cases: &[MatchedCase]) -> Result<Program, Diagnostics> {
        let mut errors = std::mem::take(&mut self.errors);
        if self.incomplete {
            return Err(self.in_order(errors));
        }
        let in_cases = cases.iter().flat_map(|case| &case.statements);
        // What stands outside cases comes last, to prevail where it differs from them.
        let everywhere = Declarations::of(in_cases.chain(&self.statements).map(|each| &each.node));
        everywhere.check(&mut errors);
        let scope = Scope::of(&everywhere);
        let mut program = Program {
            sources: self.sources.clone(),
            statements: build(&self.statements, scope, &mut errors),
            cases: Vec::new(),
        };
        let mut seen = HashSet::new();
        for case in cases {
            let name = case.node.part(Rule::label).name();
            if !seen.insert(name.key.clone()) && errors.0.len() < MAX_ERRORS {
                let error =
                    Diagnostic::error(format!("there are two cases called `{}`", name.text));
                errors.push(error.at(&name.span).hint("rename one, or join them"));
            }
            let own = Declarations::of(case.statements.iter().map(|each| &each.node));
            let statements = build(&case.statements, scope.in_case(&own), &mut errors);
            program.cases.push(Case {
                name,
                statements,
                span: case.node.span(),
            });
        }
        if errors.0.is_empty() {
            Ok(program)
        } else {
            Err(self.in_order(errors))
        }
    }

    /// The first mistakes, by file and line.
    fn in_order(&self, mut errors: Diagnostics) -> Diagnostics {
        errors.0.sort_by_key(|error| {
            let excerpt = error.excerpt.as_ref()?;
            let file = self
                .sources
                .iter()
                .position(|source| source.name == excerpt.file);
            Some((file, excerpt.line))
        });
        errors.0.truncate(MAX_ERRORS);
        errors
    }
}

fn build(matched: &[Matched], scope: Scope<'_>, errors: &mut Diagnostics) -> Vec<Statement> {
    let mut built = Vec::new();
    for Matched { node, folder } in matched {
        if errors.0.len() >= MAX_ERRORS {
            break;
        }
        let statement = statements::statement(node, scope, folder, errors);
        built.extend(errors.keep(statement));
    }
    built
}
