//! λ(φ) as a formula, or the equation that it is a root of.

use super::frozen::{Zone, near};
use crate::obstacle::{Obstacle, Outcome};
use crate::sentence::{number, symbol};
use crate::steps::Steps;
use crate::symbolic::{Algebra, Meaning, Poly, joined};
use setka_compiler::expr::{Expr, Leaf, Node, Smooth};
use setka_compiler::print::{Formula, Style, latex_name};
use setka_compiler::syntax::name_key;
use setka_plan::Dimension;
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
    let domain = &steps.model.domain;
    // The zone's symbols, the local steps, come first.
    for axis in 0..AXES {
        let name = domain.axes.get(axis).map(|axis| axis.name.clone());
        let name = format!("h_{}", name.unwrap_or(axis.to_string()));
        algebra.symbol(Meaning::Named(Formula::name(&name)));
    }
    let is_free = |name: &&str| domain.target(&name_key(name)).is_none();
    let name = ["λ", "Λ", "ξ"].into_iter().find(is_free)?;
    let root = algebra.symbol(Meaning::Named(Formula::name(name)));
    let mut symbol = Symbol {
        algebra,
        zone,
        root,
        sines: Vec::new(),
    };
    let determinant = symbol.characteristic_polynomial().ok()?;
    let formula = symbol.formula(&determinant).ok()?;
    (formula.text.chars().count() <= MAX_CHARACTERS).then_some(formula)
}

impl Symbol<'_> {
    /// The determinant of the rows, once each value is replaced by λⁿ e^{imφ}.
    fn characteristic_polynomial(&mut self) -> Outcome<Poly> {
        let pattern = &self.zone.pattern;
        let model = self.algebra.steps.model;
        // A formula in the values of a stage would say nothing of the scheme.
        let leaves = self.zone.coefficients.iter().flat_map(Expr::leaves);
        let mut values = leaves.filter_map(Leaf::as_field);
        if pattern.unknowns > MAX_UNKNOWNS || values.any(|of| !pattern.is_state(of.unknown)) {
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
                _ => {
                    let of = Smooth::Solution(near(model, part.as_leaf()?)?.unknown);
                    Some(Expr::leaf(Leaf::Smooth(self.algebra.function(of))))
                }
            });
            let growth = self.root.powi(entry.layer as i32);
            let mut term = self.algebra.poly(&(uniform * growth))?;
            for axis in 0..AXES {
                let shift = self.shift(axis, entry.offset[axis])?;
                term = self.algebra.product(&term, &shift)?;
            }
            let sum = &mut matrix[entry.row][entry.unknown];
            *sum = std::mem::take(sum) + &term;
        }
        let determinant = self.determinant(&matrix, &Vec::from_iter(0..pattern.unknowns))?;
        self.without_squared_sines(determinant)
    }

    fn formula(&mut self, determinant: &Poly) -> Outcome<Formula> {
        let powers = determinant.by_power(self.algebra.atom(&self.root));
        if determinant.len() > MAX_TERMS || powers.len() < 2 {
            return Err(Obstacle::TooLarge);
        }
        let (lowest, _) = powers.first_key_value().ok_or(Obstacle::Undefined)?;
        let (_, leading) = powers.last_key_value().ok_or(Obstacle::Undefined)?;
        // The term that is left of the leading coefficient as τ → 0 becomes 1.
        let has_wave = |(atom, _): &(usize, i32)| is_of_wave(&self.algebra.atoms[*atom].expr);
        let steady = leading.terms().map(|(monomial, _)| monomial);
        let steady = steady.filter(|monomial| !monomial.atoms.iter().any(has_wave));
        let unit = steady.min_by_key(|each| (each.scale.power(Dimension::Time), each.atoms.len()));
        let unit = leading.filter(|monomial| Some(monomial) == unit);
        let mut coefficients = Vec::new();
        for (power, coefficient) in powers.iter().rev() {
            coefficients.push((power - lowest, self.algebra.quotient(coefficient, &unit)?));
        }
        let root = self.algebra.formula(&self.root);
        if let [(1, below), (_, above)] = &coefficients[..] {
            let above = self.sum(&(Poly::default() - above));
            let below = self.sum(below);
            let text = match above.text.as_str() {
                "1" => format!("1/({below})"),
                _ => format!("({above})/({below})"),
            };
            let fraction = symbol(
                text,
                format!(r"\dfrac{{{}}}{{{}}}", above.latex, below.latex),
            );
            return Ok(root.equals(if below.text == "1" { &above } else { &fraction }));
        }
        let term = |(power, coefficient): &(i32, Poly)| {
            self.times(self.sum(coefficient), &self.root.powi(*power))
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
        let term = |(wave, weight): &(Expr, Expr)| self.times(self.algebra.formula(weight), wave);
        joined(terms.iter().map(term))
    }

    /// A coefficient, in brackets where it needs them, and then a factor.
    fn times(&self, coefficient: Formula, factor: &Expr) -> Formula {
        if factor.is_one() {
            return coefficient;
        }
        let factor = self.algebra.formula(factor);
        // Only the signs that stand outside all brackets call for more.
        let mut outside = coefficient.text.clone();
        let mut depth = 0;
        outside.retain(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0
        });
        let is_sum = outside.contains(" + ") || outside.contains(" - ");
        let sign = if !is_sum && outside.starts_with('-') {
            "-"
        } else {
            ""
        };
        Formula::written(|style| {
            let size = coefficient.get(style);
            let size = size.strip_prefix(sign).unwrap_or(size);
            let factor = factor.get(style);
            match style {
                _ if size == "1" => format!("{sign}{factor}"),
                Style::Text if is_sum || outside.contains('/') => {
                    format!("{sign}({size}) {factor}")
                }
                Style::Text => format!("{sign}{size} {factor}"),
                Style::Latex if is_sum => format!(r"\bigl({size}\bigr)\,{factor}"),
                Style::Latex => format!(r"{sign}{size}\,{factor}"),
            }
        })
    }

    /// e^{ikφ}: in `e^{iφ} - 1` for a one-sided stencil, else in `sin²(φ/2)` and `i sin φ`.
    fn shift(&mut self, axis: usize, nodes: i64) -> Outcome<Poly> {
        if nodes == 0 {
            return Ok(Poly::integer(1));
        }
        let angle = match &self.algebra.steps.model.domain.axes[..] {
            [_] => "φ".to_owned(),
            axes => format!("φ_{}", axes[axis].name),
        };
        let latex = latex_name(&angle);
        let mut named = |text, latex| self.algebra.symbol(Meaning::Named(Formula { text, latex }));
        let one = Expr::integer(1);
        let mut entries = self.zone.pattern.entries.iter();
        let shift = if entries.all(|entry| entry.offset[axis] * nodes >= 0) {
            let sign = if nodes < 0 { "-" } else { "" };
            one + named(
                format!("(e^({sign}i {angle}) - 1)"),
                format!("(e^{{{sign}i{latex}}} - 1)"),
            )
        } else {
            let square = named(format!("sin({angle}/2)"), format!(r"\sin({latex}/2)")).powi(2);
            let sine = named(format!("i sin({angle})"), format!(r"i\sin({latex})"));
            let squared = Expr::integer(4) * &square * (&square - &one);
            let squared = self.algebra.poly(&squared)?;
            let atom = self.algebra.atom(&sine);
            if self.sines.iter().all(|(known, _)| *known != atom) {
                self.sines.push((atom, squared));
            }
            one - Expr::integer(2) * square + Expr::integer(nodes.signum()) * sine
        };
        let shift = self.algebra.poly(&shift)?;
        let count = i32::try_from(nodes.abs()).map_err(|_| Obstacle::TooLarge)?;
        let power = self.algebra.power(&shift, count)?;
        self.without_squared_sines(power)
    }

    fn without_squared_sines(&mut self, mut poly: Poly) -> Outcome<Poly> {
        for (sine, square) in &self.sines {
            let mut sum = Poly::default();
            for (power, coefficient) in poly.by_power(*sine) {
                let even = self.algebra.power(square, power / 2)?;
                let odd = self.algebra.power(&Poly::atom(*sine, 1), power % 2)?;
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
        for (place, &column) in columns.iter().enumerate() {
            if first[column].is_zero() {
                continue;
            }
            let rest = [&columns[..place], &columns[place + 1..]].concat();
            let minor = self.determinant(others, &rest)?;
            let term = self.algebra.product(&first[column], &minor)?;
            sum = match place % 2 {
                0 => sum + &term,
                _ => sum - &term,
            };
        }
        Ok(sum)
    }
}

/// The functions of φ are the symbols after the local steps and λ.
fn is_of_wave(atom: &Expr) -> bool {
    matches!(atom.as_leaf(), Some(Leaf::Symbol(index)) if *index > AXES)
}
