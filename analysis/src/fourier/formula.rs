//! λ(φ) as a formula, or the equation that it is a root of.

use super::frozen::{Zone, near};
use crate::obstacle::{Obstacle, Outcome};
use crate::sentence::number;
use crate::steps::Steps;
use crate::symbolic::{Algebra, Meaning, Poly, joined};
use setka_compiler::expr::{Expr, Leaf, Node, Smooth};
use setka_compiler::print::{Formula, Style, latex_name};
use setka_plan::nodes::AXES;

/// The most unknowns whose determinant is written out, and the most terms worth reading in it.
const MAX_UNKNOWNS: usize = 6;
const MAX_TERMS: usize = 24;
const MAX_CHARACTERS: usize = 200;

/// How many products of terms it may take.
const WORK: usize = 50_000;

struct Symbol<'s> {
    algebra: Algebra<'s>,
    zone: &'s Zone,
    /// The unknown of the characteristic equation.
    root: Expr,
    /// The atom `i sin φ` of each axis that has it, with its square in terms of `sin²(φ/2)`.
    sines: Vec<(usize, Poly)>,
}

/// `λ = …` for one root, else `… = 0`; none where that would be too long to read.
pub fn amplification(steps: &Steps<'_>, zone: &Zone) -> Option<Formula> {
    let mut algebra = Algebra::new(steps, WORK);
    // The zone's symbols come first.
    for axis in 0..AXES {
        let name = steps
            .model
            .domain
            .axes
            .get(axis)
            .map_or(axis.to_string(), |axis| axis.name.clone());
        algebra.symbol(Meaning::Named(Formula::name(&format!("h_{name}"))));
    }
    let name = ["λ", "Λ", "ξ"].into_iter().find(|name| {
        steps
            .model
            .domain
            .target(&setka_compiler::syntax::name_key(name))
            .is_none()
    })?;
    let root = algebra.symbol(Meaning::Named(Formula::name(name)));
    Symbol {
        algebra,
        zone,
        root,
        sines: Vec::new(),
    }
    .formula()
    .ok()
    .filter(|formula| formula.text.chars().count() <= MAX_CHARACTERS)
}

impl Symbol<'_> {
    fn formula(&mut self) -> Outcome<Formula> {
        let (pattern, model) = (&self.zone.pattern, self.algebra.steps.model);
        // A formula in the values of a stage would say nothing of the scheme.
        let is_stage = |leaf: &Leaf| {
            leaf.as_field()
                .is_some_and(|value| !pattern.memory.contains(&(value.unknown, 0)))
        };
        if pattern.unknowns > MAX_UNKNOWNS
            || self
                .zone
                .coefficients
                .iter()
                .flat_map(Expr::leaves)
                .any(is_stage)
        {
            return Err(Obstacle::TooLarge);
        }
        // Symbols print in the order in which they are made.
        for axis in 0..AXES {
            for entry in &pattern.entries {
                self.shift(axis, entry.offset[axis].signum())?;
            }
        }
        let mut matrix = vec![vec![Poly::default(); pattern.unknowns]; pattern.unknowns];
        for (entry, coefficient) in pattern.entries.iter().zip(&self.zone.coefficients) {
            let uniform = coefficient.replace(|part| match part.node() {
                Node::Reduce(..) => Some(part.clone()),
                _ => near(model, part.as_leaf()?).map(|value| {
                    Expr::leaf(Leaf::Smooth(
                        self.algebra.function(Smooth::Solution(value.unknown)),
                    ))
                }),
            });
            let mut term = self
                .algebra
                .poly(&(uniform * self.root.powi(entry.layer as i32)))?;
            for axis in 0..AXES {
                let shift = self.shift(axis, entry.offset[axis])?;
                term = self.algebra.product(&term, &shift)?;
            }
            let sum = &mut matrix[entry.row][entry.unknown];
            *sum = std::mem::take(sum) + &term;
        }
        let determinant = self.determinant(&matrix, &Vec::from_iter(0..pattern.unknowns))?;
        let determinant = self.without_squared_sines(determinant)?;
        let powers = determinant.by_power(self.algebra.atom(&self.root));
        let (Some((&lowest, _)), Some((&highest, leading))) =
            (powers.first_key_value(), powers.last_key_value())
        else {
            return Err(Obstacle::Undefined);
        };
        // The term that is left of the leading coefficient as τ → 0 becomes 1.
        let unit = leading
            .terms()
            .filter(|(monomial, _)| {
                !monomial
                    .atoms
                    .iter()
                    .any(|(atom, _)| is_of_wave(&self.algebra.atoms[*atom].expr))
            })
            .min_by_key(|(monomial, _)| (monomial.scale.powers[AXES], monomial.atoms.len()))
            .filter(|_| determinant.len() <= MAX_TERMS && highest > lowest);
        let unit =
            Poly::from_iter(unit.map(|(monomial, weight)| (monomial.clone(), weight.clone())));
        let mut coefficients = Vec::new();
        for (power, coefficient) in powers.iter().rev() {
            coefficients.push((power - lowest, self.algebra.quotient(coefficient, &unit)?));
        }
        let root = self.algebra.formula(&self.root);
        if let [(1, below), (_, above)] = &coefficients[..] {
            let (above, below) = (self.sum(&(Poly::default() - above)), self.sum(below));
            return Ok(Formula::written(|style| {
                let (above, below) = (above.get(style), below.get(style));
                let value = match style {
                    _ if below == "1" => above.to_owned(),
                    Style::Text if above == "1" => format!("1/({below})"),
                    Style::Text => format!("({above})/({below})"),
                    Style::Latex => format!(r"\dfrac{{{above}}}{{{below}}}"),
                };
                format!("{} = {value}", root.get(style))
            }));
        }
        let term = |(power, coefficient): &(i32, Poly)| match power {
            0 => self.sum(coefficient),
            _ => times(
                &self.sum(coefficient),
                &self.algebra.formula(&self.root.powi(*power)),
            ),
        };
        Ok(joined(coefficients.iter().map(term)).equals(&number(0.0)))
    }

    /// A polynomial collected by the functions of φ in it.
    fn sum(&self, poly: &Poly) -> Formula {
        let mut terms = self.algebra.collected(poly, is_of_wave);
        terms.sort_by_key(|(wave, _)| {
            let factors = wave.factors().1;
            (factors.iter().map(|(_, power)| power).sum::<i32>(), factors)
        });
        joined(terms.iter().map(|(wave, coefficient)| match wave.is_one() {
            true => self.algebra.formula(coefficient),
            false => times(
                &self.algebra.formula(coefficient),
                &self.algebra.formula(wave),
            ),
        }))
    }

    /// e^{ikφ}: in `e^{iφ} - 1` for a one-sided stencil, else in `sin²(φ/2)` and `i sin φ`.
    fn shift(&mut self, axis: usize, nodes: i64) -> Outcome<Poly> {
        if nodes == 0 {
            return Ok(Poly::integer(1));
        }
        let axes = &self.algebra.steps.model.domain.axes;
        let angle = if axes.len() == 1 {
            "φ".to_owned()
        } else {
            format!("φ_{}", axes[axis].name)
        };
        let latex = latex_name(&angle);
        let mut named = |text: String, latex: String| {
            self.algebra.symbol(Meaning::Named(Formula { text, latex }))
        };
        let one = Expr::integer(1);
        let shift = if self
            .zone
            .pattern
            .entries
            .iter()
            .all(|entry| entry.offset[axis] * nodes >= 0)
        {
            let sign = if nodes < 0 { "-" } else { "" };
            one + named(
                format!("(e^({sign}i {angle}) - 1)"),
                format!("(e^{{{sign}i{latex}}} - 1)"),
            )
        } else {
            let square = named(format!("sin({angle}/2)"), format!(r"\sin({latex}/2)")).powi(2);
            let sine = named(format!("i sin({angle})"), format!(r"i\sin({latex})"));
            let squared = self
                .algebra
                .poly(&(Expr::integer(4) * &square * (&square - &one)))?;
            let atom = self.algebra.atom(&sine);
            if self.sines.iter().all(|(known, _)| *known != atom) {
                self.sines.push((atom, squared));
            }
            one - Expr::integer(2) * square + Expr::integer(nodes.signum()) * sine
        };
        let shift = self.algebra.poly(&shift)?;
        let power = self.algebra.power(
            &shift,
            i32::try_from(nodes.abs()).map_err(|_| Obstacle::TooLarge)?,
        )?;
        self.without_squared_sines(power)
    }

    fn without_squared_sines(&mut self, mut poly: Poly) -> Outcome<Poly> {
        for (sine, square) in &self.sines {
            let mut sum = Poly::default();
            for (power, coefficient) in poly.by_power(*sine) {
                let (even, odd) = (
                    self.algebra.power(square, power / 2)?,
                    self.algebra.power(&Poly::atom(*sine, 1), power % 2)?,
                );
                let factor = self.algebra.product(&even, &odd)?;
                sum = sum + &self.algebra.product(&coefficient, &factor)?;
            }
            poly = sum;
        }
        Ok(poly)
    }

    /// By minors along the first row.
    fn determinant(&mut self, rows: &[Vec<Poly>], columns: &[usize]) -> Outcome<Poly> {
        let Some((first, others)) = rows.split_first() else {
            return Ok(Poly::integer(1));
        };
        let mut sum = Poly::default();
        for (place, &column) in columns
            .iter()
            .enumerate()
            .filter(|(_, column)| !first[**column].is_zero())
        {
            let minor =
                self.determinant(others, &[&columns[..place], &columns[place + 1..]].concat())?;
            let term = self.algebra.product(&first[column], &minor)?;
            sum = if place % 2 == 0 {
                sum + &term
            } else {
                sum - &term
            };
        }
        Ok(sum)
    }
}

/// The functions of φ are the symbols after the local steps and λ.
fn is_of_wave(atom: &Expr) -> bool {
    matches!(atom.as_leaf(), Some(Leaf::Symbol(index)) if *index > AXES)
}

/// A coefficient, in brackets where it needs them, and then a factor.
fn times(coefficient: &Formula, factor: &Formula) -> Formula {
    let mut depth = 0;
    let outside: String = coefficient
        .text
        .chars()
        .filter(|&c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0
        })
        .collect();
    let is_sum = outside.contains(" + ") || outside.contains(" - ");
    Formula::written(|style| {
        let (coefficient, factor) = (coefficient.get(style), factor.get(style));
        let (sign, size) = coefficient
            .strip_prefix('-')
            .filter(|_| !is_sum)
            .map_or(("", coefficient), |size| ("-", size));
        match style {
            _ if size == "1" => format!("{sign}{factor}"),
            Style::Text if is_sum || outside.contains('/') => format!("{sign}({size}) {factor}"),
            Style::Text => format!("{sign}{size} {factor}"),
            Style::Latex if is_sum => format!(r"\bigl({size}\bigr)\,{factor}"),
            Style::Latex => format!(r"{sign}{size}\,{factor}"),
        }
    })
}
