//! What the analysis finds. Serialised, it is the JSON of `setka analyze`.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use setka_compiler::print::Formula;
use setka_document::Sentence;

/// What [`Stability::max_amplification`] holds where λ has a pole, since JSON has no infinity.
pub(crate) const AT_A_POLE: f64 = f64::MAX;

/// Orders, modified equation and stability of one case at one run's numbers.
///
/// It displays as text for a terminal; see also [`Analysis::latex`] and [`Analysis::markdown`].
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Analysis {
    /// The case's name, unless the file has no cases.
    pub case: Option<String>,
    /// Each unknown's order: that of its inner rows, on their worst branch. Intermediate stages,
    /// and unknowns whose rows could not be analysed, are left out.
    #[serde(serialize_with = "powers_by_unknown")]
    pub order: Vec<(String, Order)>,
    /// Whether no row was found to miss its `pde`; absent if the rows could not be analysed.
    pub consistent: Option<bool>,
    /// Von Neumann's analysis.
    pub stability: Option<Stability>,
    /// Every row, in the file's order with `start` rows last; face by face where the faces differ.
    pub rows: Vec<RowAnalysis>,
    /// What the orders assume.
    pub notes: Vec<Sentence>,
    /// The modified equation, on each branch.
    pub modified_equation: Vec<ModifiedEquation>,
    /// Why parts are missing.
    pub not_analysed: Reasons,
}

/// For each part that could not be analysed, why.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Reasons {
    /// Why there are no orders.
    pub order: Option<String>,
    /// Why there is no modified equation.
    pub modified_equation: Option<String>,
    /// Why there is no verdict on stability.
    pub stability: Option<String>,
}

/// How fast an error tends to zero.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Order {
    /// Such as `O(τ + h^2)`; `0` if no error was found.
    pub formula: Formula,
    /// The order along time and each axis, by the coordinate's name. It is 0 for an inconsistent
    /// row, and absent where the error was found to have no term in that step.
    #[serde(serialize_with = "powers")]
    pub powers: Vec<(String, Option<f64>)>,
    /// The quotients of steps that must tend to zero, such as `h^2/τ`.
    pub provided: Vec<Formula>,
    /// The relations between steps that are assumed, such as `τ = h/2`.
    pub ties: Vec<Formula>,
    /// The degree in the steps up to which terms were sought; absent if there are no others.
    pub depth: Option<i32>,
}

impl Order {
    /// The order along the axis with this coordinate.
    pub fn along(&self, coordinate: &str) -> Option<f64> {
        self.powers.iter().find(|(name, _)| name == coordinate)?.1
    }
}

/// A row's truncation error.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct RowAnalysis {
    /// Whose row it is.
    pub unknown: String,
    /// Its place in words.
    pub place: String,
    /// Whether it is a `start` row.
    pub start: bool,
    /// Whether it fills a part of the domain, rather than a boundary or a few nodes.
    pub interior: bool,
    /// Its branches that differ. There are none if it finds a stage or could not be analysed.
    pub branches: Vec<Approximation>,
    /// Remarks, such as that it is of lower order than the interior, or why it has no branches.
    pub notes: Vec<Sentence>,
}

/// What a row approximates on one branch, and how well.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Approximation {
    /// The inequalities that select the branch.
    pub when: Vec<Formula>,
    /// What the limit is.
    pub role: Role,
    /// The equation that the row tends to.
    pub limit: Formula,
    /// The order at the run's parameters.
    pub order: Order,
    /// The leading terms of left minus right on the solution, with the row scaled as its limit.
    pub error: Vec<ErrorTerm>,
    /// In an inconsistent row, the terms that do not tend to zero.
    pub leftover: Option<Formula>,
}

/// What a row's limit is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// A consequence of the `pde` lines.
    Equation,
    /// An equation that no `pde` line gives.
    Limit,
    /// A boundary or initial condition.
    Condition,
    /// Not the equation that it should be.
    Inconsistent,
}

/// One term of a truncation error.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ErrorTerm {
    /// The term.
    pub formula: Formula,
    /// The run's values that make it zero, such as `σ = 0.5`; empty if it is not zero.
    pub vanishes_at: Vec<Formula>,
}

/// The equation that a linear scheme solves, with time derivatives eliminated and without sources.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ModifiedEquation {
    /// The row's place, if the unknown has several inner rows.
    pub place: Option<String>,
    /// The inequalities that select the branch.
    pub when: Vec<Formula>,
    /// The limit on the left, and the scheme's own terms on the right.
    pub equation: Formula,
    /// The terms of the right side.
    pub terms: Vec<ModifiedTerm>,
    /// What the first of them that is not zero at the run's numbers does.
    pub effect: Effect,
}

/// A term of a modified equation.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ModifiedTerm {
    /// The derivative.
    pub derivative: Formula,
    /// Its coefficient.
    pub coefficient: Formula,
    /// That at the run's numbers, unless it varies from point to point.
    pub value: Option<f64>,
}

/// What a term does to a long wave.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Effect {
    /// It lowers the amplitude.
    Damps,
    /// It raises the amplitude.
    Amplifies,
    /// It changes the speed.
    Disperses,
    /// That depends on the place or the direction.
    Varies,
    /// Every term found is zero.
    None,
}

/// Von Neumann's analysis of the inner rows. Limits hold with the steps in space as they are.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Stability {
    /// Whether |λ| ≤ 1 for every mode.
    pub stable: bool,
    /// The largest |λ|, or spectral radius; `f64::MAX` where λ has a pole.
    pub max_amplification: f64,
    /// The largest stable step. It is absent where no step is too large, and 0 where none up to
    /// the run's own is stable.
    pub max_tau: Option<f64>,
    /// The smallest stable step, in the rare scheme whose smaller ones are unstable.
    pub min_tau: Option<f64>,
    /// As `max_tau`, with growth as 1 + O(τ) allowed.
    pub max_bounded_tau: Option<f64>,
    /// The verdict, with bounded growth told from blow-up.
    pub verdict: Verdict,
    /// For bounded growth, the rate in e^{rate t}.
    pub growth_rate: Option<f64>,
    /// The run's time step.
    pub tau: f64,
    /// Its name.
    #[serde(skip)]
    pub step: Formula,
    /// The φ along each axis at which |λ| is largest.
    pub worst_wave: Vec<f64>,
    /// `λ = …`, or the equation for λ where there are several; absent if too long to read.
    pub amplification: Option<Formula>,
    /// Whether coefficients had to be frozen.
    pub frozen: bool,
    /// What is assumed.
    pub notes: Vec<Sentence>,
    /// |λ(φ)| along each axis and along the diagonal, at the worst state.
    pub curves: Vec<Curve>,
}

/// What errors do at the run's steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// No mode grows.
    Stable,
    /// |λ| = 1 + O(τ): modes grow, at a rate that finer grids do not raise.
    Bounded,
    /// Modes blow up.
    Unstable,
}

/// |λ| against φ from 0 to π.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Curve {
    /// The direction of the waves: `x`, or `x+y` for equal φ along both.
    pub along: String,
    /// Pairs of φ and |λ|.
    pub points: Vec<[f64; 2]>,
}

/// Whole orders are written without a point.
fn powers<S: Serializer>(
    powers: &[(String, Option<f64>)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let mut map = serializer.serialize_map(Some(powers.len()))?;
    for (name, power) in powers {
        match power {
            Some(power) if power.fract() == 0.0 => map.serialize_entry(name, &(*power as i64))?,
            _ => map.serialize_entry(name, power)?,
        }
    }
    map.end()
}

fn powers_by_unknown<S: Serializer>(
    orders: &[(String, Order)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Powers<'a>(#[serde(serialize_with = "powers")] &'a [(String, Option<f64>)]);
    serializer.collect_map(
        orders
            .iter()
            .map(|(name, order)| (name, Powers(&order.powers))),
    )
}
