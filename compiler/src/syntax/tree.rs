//! The syntax tree: what was written, with names told apart from operators and calls from products.

use super::{Clauses, SourceFile, Span};
use num_rational::BigRational;
use std::path::PathBuf;
use std::sync::Arc;

/// A file with all that it includes.
#[derive(Clone, Debug)]
pub struct Program {
    /// Every file read, the main one first.
    pub sources: Vec<Arc<SourceFile>>,
    /// The statements outside cases, in order, with each `use` replaced by what it includes.
    pub statements: Vec<Statement>,
    /// The cases in order; the first is the default.
    pub cases: Vec<Case>,
}

impl Program {
    /// The statements outside cases and then those in them, each with its case.
    pub fn all_statements(&self) -> impl Iterator<Item = (&Statement, Option<&Name>)> {
        let outside = self.statements.iter().map(|statement| (statement, None));
        outside.chain(self.cases.iter().flat_map(|case| {
            let statements = case.statements.iter();
            statements.map(|statement| (statement, Some(&case.name)))
        }))
    }
}

/// `case bump { … }`
#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    /// Its name.
    pub name: Name,
    /// What it adds or replaces.
    pub statements: Vec<Statement>,
    /// From `case` to the closing brace.
    pub span: Span,
}

/// A name, without the hat or check that may stand on it.
#[derive(Clone, Debug)]
pub struct Name {
    /// What all spellings share: Greek letters spelled out, so `ρ_in` and `rho_in` give `rho_in`.
    pub key: String,
    /// This spelling, composed (NFC).
    pub text: String,
    /// Where it stands.
    pub span: Span,
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

/// One statement.
#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    /// What it says.
    pub kind: StatementKind,
    /// All its lines, without a trailing comment.
    pub span: Span,
}

impl Statement {
    /// Its name and its clauses, if it is a study or a plot.
    pub fn clauses(&self) -> Option<(&Name, &Clauses)> {
        match &self.kind {
            StatementKind::Study(name, clauses) | StatementKind::Plot(name, clauses) => {
                Some((name, clauses))
            }
            _ => None,
        }
    }
}

/// The statements of the notation.
#[derive(Clone, Debug, PartialEq)]
pub enum StatementKind {
    /// `grid x in [0, X] step h = 0.01 periodic`
    Grid(Box<Grid>),
    /// `time t in [0, T] step τ = 0.001`
    Time(Name, Box<Interval>),
    /// `mesh x, y in [0, 1], [0, 1] area A = 0.001 angle 20 periodic x`
    Mesh(Box<Mesh>),
    /// `param X = 1, T = inf`
    Param(Vec<Assignment>),
    /// `unknown G, V`, `unknown H at half`, `unknown u at half x`
    Unknown {
        /// The unknowns.
        names: Vec<Name>,
        /// The axes after `at half`, which holds for all the names; empty means every axis.
        half: Option<Vec<Name>>,
    },
    /// `source f0, f`
    Source(Vec<Name>),
    /// `let μ̃ = …`, `let p(ρ) = …`
    Let(Definition),
    /// `norm L1(r) = h sum(abs(r))`, with exactly one parameter.
    Norm(Definition),
    /// `pde left = right`
    Pde(Term, Term),
    /// `G inside: left = right`
    Row(Box<RowStatement>),
    /// `exact G = …`
    Exact(Name, Term),
    /// `initial G = …`
    Initial(Name, Term),
    /// `initial G from "state.csv"`, `initial G from "state.csv" column "density"`
    InitialFrom {
        /// The unknown.
        unknown: Name,
        /// The file, already joined to the folder of the file that names it.
        path: PathBuf,
        /// The column's heading, where it is not the unknown's name.
        column: Option<String>,
    },
    /// `watch speed = …`
    Watch(Name, Term),
    /// `stop when …`
    Stop(Term),
    /// `fit P degree 2 { … }`
    Fit(Box<Fit>),
    /// `solver direct`, `solver iterative`: how rows coupled along several axes are solved.
    Solver(Name),
    /// `study orders vary h = 0.1, 0.05`
    Study(Name, Box<Clauses>),
    /// `plot waves profile u at 0, end`
    Plot(Name, Box<Clauses>),
}

/// `T = inf`
#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    /// The parameter.
    pub name: Name,
    /// Its value.
    pub value: Term,
}

/// `in [0, X] step h = 0.01`
#[derive(Clone, Debug, PartialEq)]
pub struct Interval {
    /// The two ends.
    pub ends: [Term; 2],
    /// The step's name.
    pub step: Name,
    /// The step's value; absent where another line gives it, as in `grid y in [0, 1] step h`.
    pub value: Option<Term>,
}

/// A space axis.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    /// The coordinate.
    pub axis: Name,
    /// Where the nodes are.
    pub nodes: Nodes,
    /// Whether the line ends in `periodic`.
    pub periodic: bool,
}

/// Where an axis has its nodes.
#[derive(Clone, Debug, PartialEq)]
pub enum Nodes {
    /// `in [0, 1] step h = 0.01`
    Even(Interval),
    /// `in [0, 1] step h = 0.01 nodes (m/M)^2`: the step is the mean one, and gives M.
    Formula(Interval, Term),
    /// `nodes 0, 0.1, 0.3, 1`, or `step h nodes 0, 0.1, 0.3, 1` to name the local step.
    List(Option<Name>, Vec<Term>),
}

/// A triangulated rectangle.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    /// The two coordinates.
    pub axes: [Name; 2],
    /// The ends along each.
    pub ends: [[Term; 2]; 2],
    /// The parameter that holds the largest area, and its value.
    pub area: Assignment,
    /// The smallest angle in degrees, if given.
    pub angle: Option<Term>,
    /// The axes after `periodic`.
    pub periodic: Vec<Name>,
}

/// A named expression or function.
#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    /// Its name.
    pub name: Name,
    /// Empty unless it is a function.
    pub parameters: Vec<Name>,
    /// Its value.
    pub body: Term,
}

/// `start u at 0, M: left = right`
#[derive(Clone, Debug, PartialEq)]
pub struct RowStatement {
    /// Whether it makes the first step only.
    pub start: bool,
    /// The unknown whose row it is.
    pub unknown: Name,
    /// Its nodes.
    pub place: Place,
    /// From the line's start to the colon.
    pub head: Span,
    /// The left side.
    pub left: Term,
    /// The right side.
    pub right: Term,
}

/// The nodes of a row.
#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    /// `everywhere`
    Everywhere,
    /// `inside`
    Inside,
    /// `on boundary`
    Boundary,
    /// `at 0, 2..M-2` or `at (0, 1..K-1), (M, 1..K-1)`: boxes, each with one range an axis.
    At(Vec<Vec<NodeRange>>),
}

/// `2..M-2`, or a single node.
#[derive(Clone, Debug, PartialEq)]
pub struct NodeRange {
    /// The first node.
    pub first: Term,
    /// The last node, included.
    pub last: Option<Term>,
}

/// `fit P degree 2 unscaled subset else Q { … }`, with the options in any order.
#[derive(Clone, Debug, PartialEq)]
pub struct Fit {
    /// The polynomial's name.
    pub name: Name,
    /// Its degree.
    pub degree: u32,
    /// `unscaled`: rows of derivatives are not scaled by the longest edge.
    pub unscaled: bool,
    /// `subset`: the first regular subset of the `≈` conditions is met exactly, the rest dropped.
    pub subset: bool,
    /// `else Q`: the fit to use on triangles where this one is singular.
    pub fallback: Option<Name>,
    /// The line `outside: value`: the value at points beyond the mesh.
    pub outside: Option<Term>,
    /// The other lines.
    pub conditions: Vec<Condition>,
}

/// `∂x(P) ≈ p`, or `at centroid: P = sum(u/3 + p (centroid(x) - x)/6)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    /// Whether it holds once at the centroid, rather than at each vertex.
    pub at_centroid: bool,
    /// The polynomial (a plain name here) or a derivative of it.
    pub left: Term,
    /// Whether the sign is `≈`.
    pub approximate: bool,
    /// The data.
    pub right: Term,
    /// The line.
    pub span: Span,
}

/// An expression as written.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    /// What it is.
    pub kind: TermKind,
    /// Where it stands.
    pub span: Span,
}

/// The forms of expressions.
#[derive(Clone, Debug, PartialEq)]
pub enum TermKind {
    /// A number, exactly as its digits say.
    Number(BigRational),
    /// A name, declared or not. `∞` is the name `inf`.
    Name(Name),
    /// `(a)` or `[a]`
    Group(Box<Term>, Brackets),
    /// `-a`
    Negate(Box<Term>),
    /// `a + b - c`: two or more terms, each after its sign (the first is `Plus`).
    Sum(Vec<(Sign, Term)>),
    /// `a b * c / d`: two or more factors, read left to right (the first is `Adjacent`).
    Product(Vec<(Joint, Term)>),
    /// `a^b`
    Power(Box<Term>, Box<Term>),
    /// `a < b <= c`
    Compare(Box<Term>, Vec<(Relation, Term)>),
    /// `a and b`
    And(Vec<Term>),
    /// `a or b`
    Or(Vec<Term>),
    /// `not a`
    Not(Box<Term>),
    /// `sin(x)`, `p'(ρ)`, `exact(u)`, `P(x, y)`; also `|a|`, as a call of `abs`.
    Call {
        /// A built-in function, a `let` with parameters, or a fit.
        function: Name,
        /// How many primes follow the name.
        primes: usize,
        /// The arguments.
        arguments: Vec<Term>,
    },
    /// `∂xy(u)` or `diff(u, x, y)`; with a point after it where the operand is a fit: `∂x(P)(x, y)`.
    Derivative {
        /// What is differentiated.
        operand: Box<Term>,
        /// One name for each differentiation.
        axes: Vec<Name>,
        /// Empty unless the operand is a fit.
        point: Vec<Term>,
    },
    /// `Ĝ` or `hat(G)`.
    Hat(Box<Term>),
    /// `Ǧ` or `check(G)`.
    Check(Box<Term>),
    /// `v^{n+1}` or `v^n`: the operand, and the superscript with its `n`.
    Layer(Box<Term>, Box<Term>),
    /// `G_xx̄`, `G_0`, `(G V)_{xx̄,M-1}`, `v_{m+1,k}`: the operators apply first, left to right.
    Subscript {
        /// What they apply to.
        operand: Box<Term>,
        /// The difference operators, perhaps none.
        operators: Vec<Operator>,
        /// The node's indices, perhaps none.
        node: Vec<Term>,
    },
    /// `‖V‖_C` or `norm_C(V)`.
    Norm(Box<Term>, Name),
}

/// The brackets of a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Brackets {
    /// `( )`
    Round,
    /// `[ ]`
    Square,
}

/// How a term joins those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    /// `+`
    Plus,
    /// `-`
    Minus,
}

/// How a factor joins those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Joint {
    /// Side by side.
    Adjacent,
    /// `*` or `·`
    Times,
    /// `/`
    Over,
}

/// A comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// `<`
    Less,
    /// `≤`
    LessEqual,
    /// `>`
    Greater,
    /// `≥`
    GreaterEqual,
    /// `==`, or `=` inside brackets.
    Equal,
    /// `≠`
    NotEqual,
}

/// One letter of a subscript, with its accent.
#[derive(Clone, Debug, PartialEq)]
pub struct Operator {
    /// The name of a space axis or of time, or `s` for a mean along the first axis.
    pub axis: Name,
    /// Which difference or mean.
    pub side: Side,
}

/// The accent on an operator's letter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// `x`
    Forward,
    /// `x̄`, `xb`
    Backward,
    /// `x̊`, `ẋ`, `xc`
    Central,
    /// `x̂`, `xh`: Samarskii's forward difference over the mean of the two steps at the node.
    Balanced,
}
