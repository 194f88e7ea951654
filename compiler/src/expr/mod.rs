//! Stencil expressions: difference operators already expanded, with exact rational weights.
//!
//! The operators `+`, `-`, `*` and `/` build a canonical form, in which equal spellings give the
//! same expression. Like terms are collected, but products of sums are left alone. Printing and
//! analysis work on that form; kernels are made from the [written](Expr::written) one.
//!
//! ```
//! use setka_compiler::expr::{Expr, Leaf};
//!
//! let (a, half) = (Expr::leaf(Leaf::NodeNumber(0)), Expr::ratio(1, 2));
//! assert_eq!(-(&a - &half), &half - &a);
//! assert_eq!(&a * &a / &a + &a, Expr::integer(2) * &a);
//! ```

mod algebra;
mod calculus;
mod cancellation;
mod evaluate;
mod leaf;
mod names;
mod shift;
mod written;

pub use calculus::Linear;
pub use evaluate::rounded;
pub use leaf::{FieldValue, Leaf, Smooth, SmoothValue};
pub use names::{BINARY, UNARY};
pub use setka_plan::Moment;
pub use shift::Move;
pub use written::{Operand, Operation};

use setka_plan::Reduction;
use setka_plan::code::{Binary, Unary};
use setka_plan::nodes::Block;
use siphasher::sip128::{Hasher128, SipHasher13};
use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

/// An exact number.
pub type Rational = num_rational::BigRational;

/// A shared, immutable expression. Comparing and hashing take constant time.
#[derive(Clone)]
pub struct Expr(Arc<Inner>);

struct Inner {
    node: Node,
    /// A hash of the whole tree, wide enough to stand for it.
    fingerprint: u128,
    traits: Traits,
    /// Nodes in the tree, shared ones counted each time.
    size: u64,
    depth: u32,
    /// Whether any part is a [`Node::Written`].
    has_written: bool,
    /// If so, the canonical form, once it has been asked for.
    simplified: OnceLock<Expr>,
}

/// The top of an expression.
#[derive(Clone, Debug, Hash)]
pub enum Node {
    /// A number.
    Number(Rational),
    /// A value with no parts.
    Leaf(Leaf),
    /// A constant plus weighted terms. No weight is zero, and no term is a number or a sum.
    /// A multiple such as `2 a` is a sum of one term.
    Sum(Rational, Vec<(Rational, Expr)>),
    /// Factors to whole powers. No power is zero, and no factor is a nonzero number or a product.
    Product(Vec<(Expr, i32)>),
    /// A function of arguments.
    Call(Function, Vec<Expr>),
    /// One number from an expression's values on a box of nodes.
    Reduce(Reduction, Block, Expr),
    /// A sum or a product that is computed from left to right. No canonical form holds one.
    Written(Operation, Vec<Operand>),
}

/// What [`Node::Call`] applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    /// Never [`Unary::Neg`].
    Unary(Unary),
    /// Never one of the four arithmetic operations. Comparisons give 1 or 0.
    Binary(Binary),
    /// `if(condition, then, otherwise)`
    Select,
    /// A derivative, by its orders in x and y, of one of the model's fits. The arguments are the
    /// point's two coordinates, the value outside the mesh, and then the fit's data.
    Sample(usize, [u32; 2]),
}

/// What an expression's value depends on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traits {
    /// It differs from node to node.
    pub space: bool,
    /// It differs from step to step.
    pub time: bool,
    /// It reads an unknown on some layer.
    pub fields: bool,
    /// It reads the upper layer.
    pub upper: bool,
}

impl Traits {
    fn or(self, other: Self) -> Self {
        Self {
            space: self.space || other.space,
            time: self.time || other.time,
            fields: self.fields || other.fields,
            upper: self.upper || other.upper,
        }
    }
}

impl Node {
    /// The expressions directly inside.
    pub fn children(&self) -> Vec<&Expr> {
        match self {
            Self::Number(_) | Self::Leaf(_) => Vec::new(),
            Self::Sum(_, terms) => terms.iter().map(|(_, term)| term).collect(),
            Self::Product(factors) => factors.iter().map(|(factor, _)| factor).collect(),
            Self::Call(_, arguments) => arguments.iter().collect(),
            Self::Reduce(_, _, body) => vec![body],
            Self::Written(_, operands) => operands.iter().map(|operand| &operand.value).collect(),
        }
    }
}

impl Expr {
    /// Wraps a node that is already in canonical form.
    fn new(node: Node) -> Self {
        let mut hasher = SipHasher13::new();
        node.hash(&mut hasher);
        let children = node.children();
        let mut traits = children
            .iter()
            .fold(Traits::default(), |all, child| all.or(child.traits()));
        match &node {
            Node::Leaf(leaf) => traits = leaf.traits(),
            Node::Reduce(..) => traits.space = false,
            Node::Call(Function::Sample(..), _) => traits.space = true,
            _ => {}
        }
        let size = children
            .iter()
            .fold(1_u64, |size, child| size.saturating_add(child.size()));
        let depth = 1 + children
            .iter()
            .map(|child| child.depth())
            .max()
            .unwrap_or(0);
        let has_written =
            matches!(node, Node::Written(..)) || children.iter().any(|child| child.0.has_written);
        Self(Arc::new(Inner {
            fingerprint: hasher.finish128().as_u128(),
            node,
            traits,
            size,
            depth,
            has_written,
            simplified: OnceLock::new(),
        }))
    }

    /// Its top.
    pub fn node(&self) -> &Node {
        &self.0.node
    }

    /// What its value depends on.
    pub fn traits(&self) -> Traits {
        self.0.traits
    }

    /// The number of nodes that it would have if written out.
    pub fn size(&self) -> u64 {
        self.0.size
    }

    /// The length of the longest path to a leaf.
    pub fn depth(&self) -> u32 {
        self.0.depth
    }

    /// The number that it is, if it is one.
    pub fn as_number(&self) -> Option<&Rational> {
        if let Node::Number(number) = self.node() {
            Some(number)
        } else {
            None
        }
    }

    /// The leaf that it is, if it is one.
    pub fn as_leaf(&self) -> Option<&Leaf> {
        if let Node::Leaf(leaf) = self.node() {
            Some(leaf)
        } else {
            None
        }
    }

    /// The same top with each child replaced, in the same form again.
    #[must_use]
    pub fn with_children(&self, mut replace: impl FnMut(&Self) -> Self) -> Self {
        match self.node() {
            Node::Number(_) | Node::Leaf(_) => self.clone(),
            Node::Sum(constant, terms) => Self::weighted(
                constant.clone(),
                terms
                    .iter()
                    .map(|(weight, term)| (weight.clone(), replace(term))),
            ),
            Node::Product(factors) => Self::product(
                factors
                    .iter()
                    .map(|(factor, power)| (replace(factor), *power)),
            ),
            Node::Call(function, arguments) => {
                Self::call(*function, arguments.iter().map(replace).collect())
            }
            Node::Reduce(reduction, extent, body) => {
                Self::reduce(*reduction, *extent, replace(body))
            }
            Node::Written(operation, operands) => Self::written(
                *operation,
                operands
                    .iter()
                    .map(|operand| operand.with(replace(&operand.value))),
            ),
        }
    }

    /// Replaces the outermost parts for which `rule` has an answer. Shared parts are visited once.
    #[must_use]
    pub fn replace(&self, mut rule: impl FnMut(&Self) -> Option<Self>) -> Self {
        fn go(
            expr: &Expr,
            rule: &mut dyn FnMut(&Expr) -> Option<Expr>,
            done: &mut HashMap<Expr, Expr>,
        ) -> Expr {
            if let Some(known) = done.get(expr) {
                return known.clone();
            }
            let result =
                rule(expr).unwrap_or_else(|| expr.with_children(|child| go(child, rule, done)));
            done.insert(expr.clone(), result.clone());
            result
        }
        go(self, &mut rule, &mut HashMap::new())
    }

    /// Replaces leaves, those inside reductions too.
    #[must_use]
    pub fn substitute(&self, mut rule: impl FnMut(&Leaf) -> Option<Self>) -> Self {
        self.replace(|expr| rule(expr.as_leaf()?))
    }

    /// Visits each distinct part once, outermost first, entering those for which `enter` is true.
    pub fn visit<'a>(&'a self, mut enter: impl FnMut(&'a Self) -> bool) {
        let mut waiting = vec![self];
        let mut seen = HashSet::new();
        while let Some(expr) = waiting.pop() {
            if seen.insert(expr) && enter(expr) {
                waiting.extend(expr.node().children());
            }
        }
    }

    /// Whether it or any part of it passes the test.
    pub fn any(&self, mut test: impl FnMut(&Self) -> bool) -> bool {
        let mut found = false;
        self.visit(|expr| {
            found = found || test(expr);
            !found
        });
        found
    }

    /// All its leaves, in order, each once.
    pub fn leaves(&self) -> Vec<&Leaf> {
        self.leaves_within(|_| true)
    }

    /// The leaves that belong to the row's node: those outside reductions.
    pub fn local_leaves(&self) -> Vec<&Leaf> {
        self.leaves_within(|expr| !matches!(expr.node(), Node::Reduce(..)))
    }

    /// The values of unknowns among its leaves.
    pub fn fields(&self) -> impl Iterator<Item = &FieldValue> + Clone {
        self.leaves().into_iter().filter_map(Leaf::as_field)
    }

    /// Those that belong to the row's node.
    pub fn local_fields(&self) -> impl Iterator<Item = &FieldValue> + Clone {
        self.local_leaves().into_iter().filter_map(Leaf::as_field)
    }

    fn leaves_within(&self, enter: impl Fn(&Self) -> bool) -> Vec<&Leaf> {
        let mut leaves = Vec::new();
        self.visit(|expr| {
            leaves.extend(expr.as_leaf());
            enter(expr)
        });
        leaves.sort();
        leaves
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.0.fingerprint == other.0.fingerprint
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u128(self.0.fingerprint);
    }
}

/// Leaves come first, in their own order, so that a stencil reads from left to right.
impl Ord for Expr {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |expr: &Self| (expr.depth(), expr.as_leaf().copied(), expr.0.fingerprint);
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for Expr {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.node().fmt(formatter)
    }
}
