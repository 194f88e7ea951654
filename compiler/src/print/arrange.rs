//! Common factors, signs and the order of terms. Nothing here depends on hashes.

use crate::expr::{Expr, Leaf, Node, Rational, Smooth};
use num_integer::Integer;
use num_traits::{One, Signed, Zero};
use setka_plan::VariableId;
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

/// How many of an expression's leaves decide its place.
const KEY_LEAVES: usize = 8;

/// The expression with the factors that all terms of a sum share taken out of it.
pub fn factored(expr: &Expr) -> Expr {
    fn go(expr: &Expr, done: &mut HashMap<Expr, Expr>) -> Expr {
        if let Some(known) = done.get(expr) {
            return known.clone();
        }
        let result = match expr.node() {
            // A norm is recognised by its exact form.
            Node::Reduce(..) => expr.clone(),
            _ => over_common_denominators(&expr.with_children(|child| go(child, done))),
        };
        done.insert(expr.clone(), result.clone());
        result
    }
    go(expr, &mut HashMap::new())
}

/// Terms over the same denominator become one fraction.
fn over_common_denominators(expr: &Expr) -> Expr {
    let (constant, terms) = expr.terms();
    if terms.len() < 2 {
        return expr.clone();
    }
    let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (weight, term) in terms {
        let mut below = term.factors().1;
        below.retain(|(base, power)| *power < 0 && !base.is_zero());
        groups.entry(below).or_default().push((weight, term));
    }
    let whole = groups.len() == 1 && constant.is_zero();
    let fractions = groups.into_iter().map(|(below, terms)| {
        if terms.len() > 1 && (whole || !below.is_empty()) {
            return without_common_factors(terms);
        }
        Expr::weighted(Rational::zero(), terms)
    });
    Expr::sum(fractions) + Expr::number(constant)
}

fn without_common_factors(terms: Vec<(Rational, Expr)>) -> Expr {
    // Each base keeps the lowest power that every term has it in, on the same side of the bar.
    let (_, mut common) = terms[0].1.factors();
    for (_, term) in &terms[1..] {
        let factors: HashMap<_, _> = term.factors().1.into_iter().collect();
        for (base, power) in &mut common {
            let own = factors.get(base).copied().unwrap_or(0);
            *power = own.clamp(0.min(*power), 0.max(*power));
        }
    }
    common.retain(|(base, power)| *power != 0 && !base.is_zero());
    if common.is_empty() {
        return Expr::weighted(Rational::zero(), terms);
    }
    let common = Expr::product(common);
    let rest = terms
        .into_iter()
        .map(|(weight, term)| (weight, term / &common));
    over_common_denominators(&Expr::weighted(Rational::zero(), rest)) * common
}

/// The positive number that leaves the weights whole and without a common divisor.
pub fn content<'a>(weights: impl Iterator<Item = &'a Rational>) -> Rational {
    let content = weights.fold(Rational::zero(), |all, weight| {
        let above = all.numer().gcd(weight.numer());
        Rational::new(above, all.denom().lcm(weight.denom()))
    });
    if content.is_zero() {
        Rational::one()
    } else {
        content
    }
}

/// The place of an unknown's or a source's value in a formula. The fields decide in their order.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// Whether it is given, rather than sought.
    is_given: bool,
    /// Its order as a derivative.
    order: u32,
    /// Its orders in time and along each axis.
    orders: Reverse<[u32; 4]>,
    leaf: Leaf,
}

/// What an expression is sorted by.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    /// Its unknowns and sources, in the order of [`rank`].
    values: Vec<Rank>,
    size: u64,
    /// Its other leaves.
    scalars: Vec<(u8, Leaf)>,
}

impl Key {
    /// Whether the expression holds unknowns or sources.
    pub fn has_values(&self) -> bool {
        !self.values.is_empty()
    }

    /// The order of the highest derivative in the expression.
    pub fn derivative(&self) -> u32 {
        self.values.iter().map(|of| of.order).fold(0, u32::max)
    }

    /// Sorts a sum: time derivatives first, sources last, and a stencil from left to right.
    pub fn as_term(&self) -> impl Ord + use<> {
        let in_time = |value: &Rank| matches!(value.orders, Reverse([t, ..]) if t > 0);
        let timed = self.values.iter().any(in_time);
        let source = self.values.iter().any(|value| value.is_given);
        let mut fields = self.values.iter().filter_map(|value| value.leaf.as_field());
        let first = fields.next();
        let of_many_nodes = fields.any(|other| first.is_some_and(|first| first.at != other.at));
        (
            source,
            !timed,
            self.derivative(),
            self.values.is_empty(),
            of_many_nodes,
            self.clone(),
        )
    }
}

fn rank(leaf: &Leaf) -> Option<Rank> {
    let (is_given, [x, y, z, t]) = match leaf {
        Leaf::Field(_) => (false, [0; 4]),
        Leaf::Smooth(value) => (!matches!(value.of, Smooth::Solution(_)), value.orders),
        _ => return None,
    };
    Some(Rank {
        is_given,
        order: t + x + y + z,
        orders: Reverse([t, x, y, z]),
        leaf: *leaf,
    })
}

/// Finds keys, each once.
pub struct Keys {
    /// The parameters that are steps, time's first. They follow the other parameters.
    steps: Vec<VariableId>,
    known: HashMap<Expr, Key>,
}

impl Keys {
    pub fn new(steps: Vec<VariableId>) -> Self {
        Self {
            steps,
            known: HashMap::new(),
        }
    }

    pub fn of(&mut self, expr: &Expr) -> Key {
        if let Some(key) = self.known.get(expr) {
            return key.clone();
        }
        let mut key = Key {
            size: expr.size(),
            ..Key::default()
        };
        if let Some(leaf) = expr.as_leaf() {
            // Factors are written as in `π a λ τ h x`: constants, parameters, symbols, steps, the rest.
            let mut steps = self.steps.iter().map(|&step| Leaf::Parameter(step));
            let place = match (leaf, steps.position(|step| step == *leaf)) {
                (_, Some(step)) => 3 + step as u8,
                (Leaf::Pi, _) => 0,
                (Leaf::Parameter(_), _) => 1,
                (Leaf::Symbol(_), _) => 2,
                _ => u8::MAX,
            };
            match rank(leaf) {
                Some(rank) => key.values.push(rank),
                None => key.scalars.push((place, *leaf)),
            }
        }
        for child in expr.node().children() {
            let inner = self.of(child);
            key.values.extend(inner.values);
            key.scalars.extend(inner.scalars);
        }
        shorten(&mut key.values);
        shorten(&mut key.scalars);
        self.known.insert(expr.clone(), key.clone());
        key
    }

    /// The terms of a sum in the order of writing; the constant is a multiple of 1.
    pub fn terms(&mut self, expr: &Expr) -> Vec<(Rational, Expr)> {
        let (constant, mut terms) = expr.terms();
        terms.sort_by_cached_key(|(weight, term)| (self.of(term).as_term(), weight.abs()));
        if !constant.is_zero() {
            terms.push((constant, Expr::integer(1)));
        }
        terms
    }
}

fn shorten<T: Ord>(leaves: &mut Vec<T>) {
    leaves.sort();
    leaves.dedup();
    leaves.truncate(KEY_LEAVES);
}
