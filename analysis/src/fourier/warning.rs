//! The warning before a run whose step makes errors blow up.

use super::frozen::Zone;
use super::limits::{Range, UpperLimit};
use super::{ALARMING_RADIUS, Fourier};
use crate::obstacle::Outcome;
use crate::sentence::{near_one, number};
use setka_diagnostics::Diagnostic;

/// Frozen coefficients only suggest growth. A warning needs the logarithm of the growth over the
/// whole run to pass the first figure for one equation, or the second for a system, whose states
/// soon leave those of layer 0. Of the published gas runs, all that pass it diverge.
const ALARMING_GROWTH: [f64; 2] = [2.0, 50.0];

/// A scheme with no stable step is still of use while the whole run makes less of it than this.
const NOTICEABLE_GROWTH: f64 = 1.01;

impl Fourier<'_> {
    /// The limit is sought only if a scan at the run's own step shows alarming growth.
    pub fn warning(mut self) -> Outcome<Option<Diagnostic>> {
        let step = self.own().time_step;
        let radius = self.search.scan(self.own())?.radius;
        let growth = radius.ln() * self.steps.binding.steps.map_or(1e6, |steps| steps as f64);
        let couples = |Zone { pattern, .. }: &Zone| {
            pattern
                .history
                .array_windows()
                .any(|[(a, _), (b, _)]| a != b)
        };
        let is_system = self.search.zones.iter().any(couples);
        let alarming = if self.is_exact() {
            radius > 1.0 + 1e-9
        } else {
            growth > ALARMING_GROWTH[usize::from(is_system)] || radius > ALARMING_RADIUS
        };
        if !alarming {
            return Ok(None);
        }
        let allowed = self.search.allowed_growth();
        if radius <= self.search.ceiling(allowed, step) || self.is_bounded_along_tie()? {
            return Ok(None);
        }
        let Range { from, to } = self.search.range(allowed)?;
        let name = self.step_name();
        let own = name.equals(&number(step));
        let is_harmless = self.is_limited() || growth < NOTICEABLE_GROWTH.ln();
        let message = match (from.map(number), to) {
            (_, UpperLimit::NoStep) if is_harmless => return Ok(None),
            (Some(from), UpperLimit::NoStep) => {
                format!("{own} is unstable: the scheme needs {name} ≥ {from}")
            }
            (None, UpperLimit::NoStep) if self.is_exact() => {
                "the scheme is unstable at every time step".to_owned()
            }
            (None, UpperLimit::NoStep) => {
                "frozen on the initial layer, the scheme is unstable at every time step".to_owned()
            }
            (_, UpperLimit::At(to)) if step > to => {
                format!("{own} is past the stability limit {name} ≤ {}", number(to))
            }
            _ => return Ok(None),
        };
        let frozen = if self.is_exact() {
            ""
        } else if self.sampler.skips_nodes {
            "with coefficients frozen at a sample of the nodes, "
        } else if self.sampler.horizon.is_some() {
            "with coefficients frozen at a sample of times, "
        } else {
            "with coefficients frozen, "
        };
        let factor = match self.search.worst(self.own())?.radius {
            f64::INFINITY => "without bound".to_owned(),
            radius => format!("by {}", near_one(radius)),
        };
        let hint = format!("{frozen}each step multiplies some errors {factor}");
        let warning = Diagnostic::warning(message).hint(hint);
        let time = self.steps.model.domain.time.as_ref();
        Ok(time.map(|time| warning.at(&time.origin)))
    }
}
