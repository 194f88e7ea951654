//! From a term as written to its expression.

use super::limits::{MAX_CALLS, MAX_DEPTH, MAX_EXPANSION, MAX_HISTORY, MAX_REACH, MAX_WORK};
use super::scope::{Meaning, running_index};
use super::{Elaborator, Outcome};
use crate::expr::{Expr, FieldValue, Leaf, Moment, Operand, Operation, Smooth, SmoothValue};
use crate::model::Geometry;
use crate::syntax::{Definition, Joint, Name, Relation, Sign, Term, TermKind};
use setka_diagnostics::{Diagnostic, error};
use setka_plan::code::{Binary, Unary};
use setka_plan::nodes::{AXES, Position};
use setka_plan::{Dimension, Layer};

const TOO_LARGE: &str = "make an intermediate value an unknown with a row of its own";

/// The kind of statement that a term is in, which decides what an unknown's name stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Setting {
    /// A parameter, an axis's end or its nodes.
    Constant,
    /// A subscript, a superscript or a place, where m, k, l and n are always indices.
    Index,
    /// A row, a watch or the like: unknowns are grid functions.
    Grid,
    /// A `pde`: unknowns are the smooth solution.
    Pde,
    /// An `exact` line: unknowns are their exact formulas.
    Exact,
    /// A fit's condition at the centroid, where `sum` runs over the three vertices.
    Centroid,
}

/// Where a term stands.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Context {
    pub setting: Setting,
    /// Where `x` stands along each axis, in half steps from the row's node.
    pub centre: [i64; AXES],
    /// The arguments of the function being expanded, by key.
    pub locals: Vec<(String, Expr)>,
}

impl Context {
    pub fn new(setting: Setting) -> Self {
        Self {
            setting,
            centre: [0; AXES],
            locals: Vec::new(),
        }
    }

    /// In a row of an unknown that is staggered as given.
    pub fn grid(half: [bool; AXES]) -> Self {
        Self::new(Setting::Grid).centred_at(half.map(i64::from))
    }

    /// The same with `x` standing elsewhere.
    pub fn centred_at(&self, centre: [i64; AXES]) -> Self {
        Self {
            centre,
            ..self.clone()
        }
    }

    pub fn coordinate(&self, axis: usize) -> Expr {
        let position = Position::at_halves(self.centre[axis]);
        Expr::leaf(Leaf::Coordinate(axis, position))
    }
}

impl<'a> Elaborator<'a> {
    pub fn term(&mut self, term: &'a Term, context: &Context) -> Outcome<Expr> {
        self.depth += 1;
        let expr = if self.depth > MAX_DEPTH {
            Err(too_deep())
        } else {
            self.expand(term, context)
        };
        self.depth -= 1;
        expr.and_then(|expr| self.within_limits(expr))
            .map_err(|error| error.at(&term.span))
    }

    /// Left minus right.
    pub fn equation(
        &mut self,
        left: &'a Term,
        right: &'a Term,
        context: &Context,
    ) -> Outcome<Expr> {
        Ok(self.term(left, context)?.minus(&self.term(right, context)?))
    }

    pub fn condition(&mut self, term: &'a Term, context: &Context) -> Outcome<Expr> {
        let condition = self.term(term, context)?;
        if condition.is_condition() {
            return Ok(condition);
        }
        if condition.simplified().is_condition() {
            return Ok(condition.simplified());
        }
        Err(error!("this is a number, not a condition")
            .at(&term.span)
            .hint("compare it with something, as in `a <= b`"))
    }

    /// Counts the work of having built an expression, and refuses one that has grown absurd.
    pub fn within_limits(&mut self, expr: Expr) -> Outcome<Expr> {
        let mut reach = 0;
        let mut history = 0;
        let simplified = expr.simplified();
        simplified.visit(|part| {
            if !self.counted.insert(part.clone()) {
                return false;
            }
            self.work += 1 + part.node().children().len();
            if let Some(Leaf::Field(value)) = part.as_leaf() {
                let offsets = value.at.iter().filter_map(|index| index.near());
                reach = offsets.map(i64::abs).fold(reach, i64::max);
                if let Layer::Near(layer) = value.layer {
                    history = layer.abs().max(history);
                }
            }
            true
        });
        let refusal = if simplified.size() > MAX_EXPANSION || self.work > MAX_WORK {
            error!("this expands beyond the limit of {MAX_EXPANSION} terms, or {MAX_WORK} distinct ones")
                .hint(TOO_LARGE)
        } else if simplified.depth() > MAX_DEPTH {
            too_deep()
        } else if reach > MAX_REACH {
            error!("the stencil reaches {reach} nodes away, and the limit is {MAX_REACH}")
        } else if history > MAX_HISTORY {
            error!("this is {history} layers away, and the limit is {MAX_HISTORY}")
        } else {
            return Ok(expr);
        };
        Err(refusal)
    }

    fn expand(&mut self, term: &'a Term, context: &Context) -> Outcome<Expr> {
        if self.work > MAX_WORK {
            return self.within_limits(Expr::integer(0));
        }
        self.work += 1;
        let yes = || Expr::integer(1);
        let no = || Expr::integer(0);
        Ok(match &term.kind {
            TermKind::Number(number) => Expr::number(number.clone()),
            TermKind::Name(name) => self.name(name, context)?,
            TermKind::Group(inner, _) => self.term(inner, context)?,
            TermKind::Negate(inner) => self.term(inner, context)?.negated(),
            TermKind::Sum(terms) => {
                let signed = |(sign, term): &'a (Sign, Term)| {
                    self.term(term, context).map(|value| Operand {
                        inverse: *sign == Sign::Minus,
                        value,
                    })
                };
                let operands = terms.iter().map(signed).collect::<Outcome<Vec<_>>>()?;
                Expr::written(Operation::Sum, operands)
            }
            TermKind::Product(factors) => {
                let factor =
                    |(joint, term): &'a (Joint, Term)| match (self.term(term, context)?, joint) {
                        (zero, Joint::Over) if zero.is_zero() => {
                            Err(error!("this divides by zero").at(&term.span))
                        }
                        (value, joint) => Ok(Operand {
                            inverse: *joint == Joint::Over,
                            value,
                        }),
                    };
                let values = factors.iter().map(factor).collect::<Outcome<Vec<_>>>()?;
                for (terms, values) in factors.windows(2).zip(values.windows(2)) {
                    if let Some(warning) = like_a_call(
                        [&terms[0].1, &terms[1].1],
                        [&values[0].value, &values[1].value],
                    ) {
                        self.warnings.push(warning);
                    }
                }
                Expr::written(Operation::Product, values)
            }
            TermKind::Power(base, exponent) => self
                .term(base, context)?
                .bracketed()
                .pow(&self.term(exponent, context)?),
            TermKind::Compare(first, rest) => {
                let mut left = self.term(first, context)?;
                let mut all = yes();
                for (relation, right) in rest {
                    let right = self.term(right, context)?;
                    all = all.select(&compare(&left, *relation, &right), &no());
                    left = right;
                }
                all
            }
            // As choices, these ignore a NaN on the right when the left has decided.
            TermKind::And(terms) => terms.iter().try_fold(yes(), |all, term| {
                Outcome::Ok(all.select(&self.condition(term, context)?, &no()))
            })?,
            TermKind::Or(terms) => terms.iter().try_fold(no(), |any, term| {
                Outcome::Ok(any.select(&yes(), &self.condition(term, context)?))
            })?,
            TermKind::Not(inner) => self.condition(inner, context)?.select(&no(), &yes()),
            TermKind::Call {
                function,
                primes,
                arguments,
            } => self.call(function, *primes, arguments, context)?,
            TermKind::Derivative {
                operand,
                axes,
                point,
            } => self.derivative(operand, axes, point, context)?,
            TermKind::Hat(inner) | TermKind::Check(inner) => {
                let is_hat = matches!(term.kind, TermKind::Hat(_));
                let inner = self.term(inner, context)?;
                self.at_moment(&inner, Moment::Halves(if is_hat { 2 } else { -2 }), context)?
            }
            TermKind::Layer(operand, layer) => {
                let is_source = matches!(&operand.kind, TermKind::Name(name) if self.statements.sources.contains(&name));
                let operand = self.term(operand, context)?;
                if !(operand.traits().time
                    || is_source
                    || self.index(layer, context)?.position.half)
                {
                    return Err(error!(
                        "a superscript n names a layer, but this does not change in time"
                    )
                    .hint("for a power, write `^(n)`"));
                }
                self.at_indices(&operand, std::slice::from_ref(layer), context)?
            }
            TermKind::Subscript {
                operand,
                operators,
                node,
            } => self.subscript(operand, operators, node, context)?,
            TermKind::Norm(operand, name) => self.norm_of_term(operand, name, context)?,
        })
    }

    fn name(&mut self, name: &'a Name, context: &Context) -> Outcome<Expr> {
        if let Some((_, value)) = context.locals.iter().find(|(key, _)| *key == name.key) {
            return Ok(value.clone());
        }
        let domain = &self.scope.domain;
        for dimension in Dimension::ALL
            .into_iter()
            .filter(|_| context.setting == Setting::Index)
        {
            let (index, leaf) = running_index(dimension);
            match domain.count_name(dimension) {
                Some(count) if count == name.key => return Ok(Expr::leaf(Leaf::Count(dimension))),
                Some(_) if index == name.key => return Ok(Expr::leaf(leaf)),
                _ => {}
            }
        }
        let smooth = |of| {
            let mut at = domain.position([false; AXES]);
            for (position, halves) in at.iter_mut().zip(context.centre).take(domain.axes.len()) {
                *position = Position::at_halves(halves);
            }
            Expr::leaf(Leaf::Smooth(SmoothValue::new(of, at)))
        };
        let meaning = self
            .scope
            .meaning(name)
            .map_err(|error| match context.setting {
                Setting::Index => {
                    error.hint("nodes are numbered m, k and l along the axes, and layers n")
                }
                _ => error,
            })?;
        Ok(match (meaning, context.setting) {
            (Meaning::Leaf(leaf), _) => Expr::leaf(leaf),
            (Meaning::Euler, _) => Expr::integer(1).apply(Unary::Exp),
            (Meaning::Axis(Dimension::Time), _) => Expr::leaf(Leaf::Time(Moment::NOW)),
            (Meaning::Axis(Dimension::Space(axis)), _) => context.coordinate(axis),
            (Meaning::LocalStep(_, Some(mean)), Setting::Constant) => {
                Expr::leaf(Leaf::Parameter(mean))
            }
            (Meaning::LocalStep(axis, _), _) => {
                // A half node's step is that of its own cell; a node's, of the cell before it.
                let node = Expr::leaf(Leaf::Coordinate(
                    axis,
                    Position::near((context.centre[axis] + 1).div_euclid(2)),
                ));
                node.minus(&node.shifted(axis, -1))
            }
            (Meaning::Unknown(unknown), Setting::Pde) => smooth(Smooth::Solution(unknown)),
            (Meaning::Unknown(unknown), Setting::Exact) => {
                smooth(Smooth::Exact(self.with_exact(unknown)?))
            }
            (Meaning::Unknown(unknown), _) => Expr::leaf(Leaf::Field(FieldValue {
                unknown,
                layer: Layer::CURRENT,
                at: domain.here(),
            })),
            (Meaning::Source(source), _) => smooth(Smooth::Source(source)),
            (Meaning::Let(definition), _) if definition.parameters.is_empty() => {
                let value = self.apply(definition, Vec::new(), context)?;
                let simplified = value.simplified();
                let is_known = |(_, known): &(Name, Expr)| *known == simplified;
                if context.setting == Setting::Grid && !self.abbreviations.iter().any(is_known) {
                    self.abbreviations
                        .push((definition.name.clone(), simplified));
                }
                value
            }
            (Meaning::Let(_) | Meaning::Fit(_), _) => {
                return Err(error!(
                    "`{}` is a function, and needs arguments in brackets",
                    name.text
                ));
            }
        })
    }

    /// The body of a `let` or a `norm` with the given arguments.
    pub fn apply(
        &mut self,
        definition: &'a Definition,
        arguments: Vec<Expr>,
        context: &Context,
    ) -> Outcome<Expr> {
        let locals = definition
            .parameters
            .iter()
            .map(|name| name.key.clone())
            .zip(arguments)
            .collect();
        let identity = std::ptr::from_ref(definition);
        let key = (identity, Context { locals, ..*context });
        if let Some(known) = self.expanded.get(&key) {
            return known.clone();
        }
        if self.expanding.contains(&identity) {
            let error = error!("`{}` is defined in terms of itself", definition.name.text);
            return Err(error.at(&definition.name.span));
        }
        if self.expanded.len() >= MAX_CALLS {
            return Err(
                error!("this expands beyond the limit of {MAX_CALLS} calls of functions")
                    .hint(TOO_LARGE),
            );
        }
        self.expanding.push(identity);
        let value = self.term(&definition.body, &key.1);
        self.expanding.pop();
        self.expanded.insert(key, value.clone());
        value
    }
}

/// A warning for a product that reads as a value at a point: `u(x + h)`, `u[m+1]`, `f(t)`.
fn like_a_call([name, bracket]: [&Term; 2], [value, point]: [&Expr; 2]) -> Option<Diagnostic> {
    let named = matches!(
        name.kind,
        TermKind::Name(_) | TermKind::Hat(_) | TermKind::Check(_)
    );
    let touching = matches!(bracket.kind, TermKind::Group(..))
        && name.span.range.end == bracket.span.range.start;
    let varies = |expr: &Expr| expr.traits().space || expr.traits().time;
    let is_axis = |expr: &Expr| {
        matches!(
            expr.as_leaf(),
            Some(Leaf::Coordinate(..) | Leaf::NodeNumber(_) | Leaf::Time(_) | Leaf::LayerNumber)
        )
    };
    let shifted_axis = || {
        let point = &point.simplified();
        point
            .terms()
            .1
            .iter()
            .any(|(_, axis)| is_axis(axis) && !varies(&(point - axis)))
    };
    (named && touching && varies(value) && !is_axis(value) && shifted_axis()).then(|| {
        let called = name.span.text();
        let argument = bracket.span.text();
        Diagnostic::warning(format!("`{called}` is not a function, so this is `{called}` times `{argument}`"))
            .at(&bracket.span)
            .hint(format!("its value at another node is like `{called}_{{m+1}}`; if a product is meant, put a space before the bracket"))
    })
}

fn too_deep() -> Diagnostic {
    error!("this nests more than {MAX_DEPTH} levels deep, counting the `let`s that it uses")
}

fn compare(left: &Expr, relation: Relation, right: &Expr) -> Expr {
    match relation {
        Relation::Less => left.combine(Binary::Less, right),
        Relation::LessEqual => left.combine(Binary::LessEqual, right),
        Relation::Greater => right.combine(Binary::Less, left),
        Relation::GreaterEqual => right.combine(Binary::LessEqual, left),
        Relation::Equal => left.combine(Binary::Equal, right),
        Relation::NotEqual => left
            .combine(Binary::Equal, right)
            .select(&Expr::integer(0), &Expr::integer(1)),
    }
}
