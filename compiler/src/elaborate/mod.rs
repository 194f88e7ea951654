//! From the syntax tree of one case to its [`Model`].

mod case;
mod domain;
mod exact;
mod fit;
mod function;
pub mod limits;
mod norm;
mod operator;
mod rows;
mod scope;
mod term;

use crate::expr::{Expr, FieldValue, Leaf};
use crate::model::{Geometry, Initial, Model, Unknown};
use crate::syntax::{Definition, Name, Program, Span, StatementKind, Term};
use case::{Declared, Statements};
use scope::Scope;
use setka_diagnostics::{Diagnostic, Diagnostics, error};
use setka_plan::code::Code;
use setka_plan::{Layer, SolverChoice};
use std::collections::{HashMap, HashSet};
use term::{Context, Setting};

type Outcome<T> = Result<T, Diagnostic>;

/// Resolves the names and expands the operators of a case, or of the first one.
pub fn elaborate(program: &Program, case: Option<&str>) -> Result<Model, Diagnostics> {
    let statements = Statements::of(program, case)?;
    Elaborator::new(program, &statements)?.model()
}

/// The formula of a value given from outside the file, which may use the case's parameters.
pub fn constant(program: &Program, case: Option<&str>, term: &Term) -> Result<Code, Diagnostics> {
    let statements = Statements::of(program, case)?;
    let mut elaborator = Elaborator::new(program, &statements)?;
    let value = elaborator.constant(term, None)?;
    Ok(crate::arithmetic::formula(&value, &elaborator.scope.domain))
}

struct Elaborator<'a> {
    statements: &'a Statements<'a>,
    scope: Scope<'a>,
    has_cases: bool,
    /// Each `let` and `norm` as already expanded, by its address and its context.
    expanded: HashMap<(*const Definition, Context), Outcome<Expr>>,
    expanding: Vec<*const Definition>,
    exacts: HashMap<usize, Outcome<Expr>>,
    fits: Vec<fit::Fitted>,
    fitting: Vec<&'a Name>,
    abbreviations: Vec<(Name, Expr)>,
    warnings: Diagnostics,
    depth: u32,
    work: usize,
    /// The expressions that `work` already includes.
    counted: HashSet<Expr>,
}

impl<'a> Elaborator<'a> {
    fn new(program: &'a Program, statements: &'a Statements<'a>) -> Result<Self, Diagnostics> {
        let start = Span {
            source: program.sources[0].clone(),
            range: 0..0,
        };
        let file = program
            .statements
            .first()
            .map_or(&start, |statement| &statement.span);
        Ok(Self {
            statements,
            scope: Scope::new(statements, file)?,
            has_cases: !program.cases.is_empty(),
            expanded: HashMap::new(),
            expanding: Vec::new(),
            exacts: HashMap::new(),
            fits: Vec::new(),
            fitting: Vec::new(),
            abbreviations: Vec::new(),
            warnings: Diagnostics::default(),
            depth: 0,
            work: 0,
            counted: HashSet::new(),
        })
    }

    fn model(mut self) -> Result<Model, Diagnostics> {
        let statements = self.statements;
        let mut errors = Diagnostics::default();
        let (domain, defaults) = self.domain(&mut errors);
        let exacts = statements.exacts.iter().map(|(name, _)| name);
        for name in exacts.chain(statements.initials.iter().map(|(name, _)| name)) {
            errors.keep(self.scope.unknown(name));
        }
        let unknowns: Vec<_> = (0..self.scope.unknowns.len())
            .map(|unknown| self.unknown(unknown, &mut errors))
            .collect();
        let pde = |&(left, right, span): &(&'a Term, &'a Term, &Span)| {
            let residual = self.equation(left, right, &Context::new(Setting::Pde));
            Some((errors.keep(residual)?, span.clone()))
        };
        let pdes = exact::restated(
            statements.pdes.iter().filter_map(pde).collect(),
            statements.shared_pdes,
        );
        let rows = self.rows(false, &mut errors);
        let start_rows = self.rows(true, &mut errors);
        let watch = |(name, term): (&Name, &&'a Term)| {
            Some((name.clone(), errors.keep(self.observed(term, false))?))
        };
        let watches: Vec<_> = statements.watches.iter().filter_map(watch).collect();
        let stop = |&(term, span): &(&'a Term, &Span)| {
            Some((errors.keep(self.observed(term, true))?, span.clone()))
        };
        let stops: Vec<_> = statements.stops.iter().filter_map(stop).collect();
        let solver = errors.keep(solver(statements.solver)).unwrap_or_default();
        // Taken now, since checking the unused definitions would add theirs.
        let abbreviations = std::mem::take(&mut self.abbreviations);
        self.check_unused(&mut errors);
        errors.0.sort_by_key(|error| {
            let excerpt = error.excerpt.as_ref()?;
            Some((excerpt.file.clone(), excerpt.line))
        });
        errors.check()?;

        // Only the sources that something reads have to be determined by the `pde` lines.
        let initials = unknowns
            .iter()
            .filter_map(|unknown| match &unknown.initial {
                Some((Initial::Formula(formula), _)) => Some(formula),
                _ => None,
            });
        let norms = unknowns
            .iter()
            .flat_map(|unknown| &unknown.norms)
            .map(|(_, norm)| norm);
        let used: Vec<_> = (rows.iter().chain(&start_rows).map(|row| &row.residual))
            .chain(watches.iter().map(|(_, watch)| watch))
            .chain(stops.iter().map(|(stop, _)| stop))
            .chain(initials.chain(norms))
            .flat_map(exact::sources_in)
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect();
        let sources = self.sources(&pdes, &used)?;
        Ok(Model {
            case: statements.case.map(|name| name.text.clone()),
            fits: self
                .fits
                .into_iter()
                .map(|fitted| (fitted.name, fitted.fit, fitted.outside.is_some()))
                .collect(),
            warnings: self.warnings.0,
            domain,
            defaults,
            unknowns,
            sources,
            pdes,
            rows,
            start_rows,
            watches,
            stops,
            abbreviations,
            solver,
        })
    }

    fn unknown(&mut self, index: usize, errors: &mut Diagnostics) -> Unknown {
        let scope::DeclaredUnknown { name, half } = self.scope.unknowns[index];
        let argument = Expr::leaf(Leaf::Field(FieldValue {
            unknown: index,
            layer: Layer::Spare,
            at: self.scope.domain.here(),
        }));
        let names = self.norm_names();
        let norm =
            |(text, key): (String, String)| Some((text, errors.keep(self.norm(&argument, &key))??));
        let norms = names.into_iter().filter_map(norm).collect();
        let exact = errors.keep(self.exact_formula(index)).flatten();
        Unknown {
            name: name.clone(),
            half,
            exact,
            initial: errors.keep(self.initial(index)).flatten(),
            norms,
        }
    }

    fn initial(&mut self, unknown: usize) -> Outcome<Option<(Initial, Span)>> {
        let scope::DeclaredUnknown { name, half } = self.scope.unknowns[unknown];
        let Some(statement) = self.statements.initials.get(&name.key) else {
            return Ok(None);
        };
        let initial = match &statement.kind {
            StatementKind::InitialFrom { path, column, .. } => {
                Initial::Data(path.clone(), column.as_ref().unwrap_or(&name.text).clone())
            }
            StatementKind::Initial(_, term) => {
                let formula = self.term(term, &Context::grid(half))?;
                let misplaced =
                    |value: &FieldValue| value.layer != Layer::CURRENT || value.unknown == unknown;
                if formula.fields().any(misplaced) {
                    return Err(error!(
                        "an initial value can read only other unknowns, on layer 0"
                    )
                    .at(&term.span));
                }
                Initial::Formula(formula)
            }
            _ => return Ok(None),
        };
        Ok(Some((initial, statement.span.clone())))
    }

    /// A watch or a stop condition: one number from the layers already found.
    fn observed(&mut self, term: &'a Term, condition: bool) -> Outcome<Expr> {
        let context = Context::new(Setting::Grid);
        let value = if condition {
            self.condition(term, &context)?
        } else {
            self.term(term, &context)?
        };
        let refuse =
            |message: &str, hint: &str| Err(Diagnostic::error(message).at(&term.span).hint(hint));
        if value
            .fields()
            .any(|value| matches!(value.layer, Layer::Near(1..)))
        {
            return refuse(
                "this looks ahead of the newest layer",
                "here a bare name is the newest layer; its change over the last step is `u_t̄`, or `u - check(u)`",
            );
        }
        if value.traits().space {
            return refuse(
                "this differs from node to node, and one number is needed",
                "take `‖…‖_C`, `max(…)`, `sum(…)`, or a node as in `u_{M/2}`",
            );
        }
        Ok(value)
    }

    /// Finds mistakes in definitions that nothing uses. One outside the cases may be meant for another case.
    fn check_unused(&mut self, errors: &mut Diagnostics) {
        let names = &self.statements.names;
        let own: Vec<_> = if self.has_cases {
            names.of_case().collect()
        } else {
            names.iter().collect()
        };
        for (_, declared) in own {
            if let Declared::Fit(fit) = declared {
                errors.keep(self.fitted(fit));
            } else if let Declared::Let(definition) = *declared
                && !self
                    .expanded
                    .keys()
                    .any(|(used, _)| std::ptr::eq(*used, definition))
            {
                let arguments =
                    vec![Context::new(Setting::Grid).coordinate(0); definition.parameters.len()];
                let mut apply =
                    |setting| self.apply(definition, arguments.clone(), &Context::new(setting));
                // A definition is sound if it makes sense either in a row or in a `pde`.
                errors
                    .keep(apply(Setting::Grid).or_else(|error| apply(Setting::Pde).or(Err(error))));
            }
        }
    }
}

fn solver(name: Option<&Name>) -> Outcome<SolverChoice> {
    let Some(name) = name else {
        return Ok(SolverChoice::Automatic);
    };
    match name.key.as_str() {
        "auto" => Ok(SolverChoice::Automatic),
        "direct" => Ok(SolverChoice::Direct),
        "iterative" => Ok(SolverChoice::Iterative),
        _ => Err(error!("there is no solver `{}`", name.text)
            .at(&name.span)
            .hint("the choices are `auto`, `direct` and `iterative`")),
    }
}
