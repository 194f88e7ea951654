//! Continuation: following the roots of `R(u) = s R(first guess)` as s falls from 1 to 0.

use super::{Newton, PLAIN, Strategy};
use crate::engine::Machine;
use crate::status::Fault;
use crate::system::linear::Linear;
use setka_plan::Layer;

const STAGES: usize = 200;
const STAGE_ITERATIONS: usize = 12;
const FIRST_STAGE: f64 = 0.125;
const SHORTEST_STAGE: f64 = 1e-6;

impl Newton {
    /// Says whether the path has led to a root.
    pub(super) fn continuation(
        &mut self,
        linear: &mut Linear,
        machine: &mut Machine,
    ) -> Result<bool, Fault> {
        if self.begin(linear, machine)?.is_none() {
            return Ok(false);
        }
        for (equation, work) in self.work.iter_mut().enumerate() {
            let rights = linear.output(linear.system.right(equation));
            let values = linear.upper(equation, machine);
            work.first_right.copy_from_slice(&rights[..values.len()]);
            work.reached.copy_from_slice(values);
        }
        let mut homotopy = 1.0_f64;
        let mut stage = FIRST_STAGE;
        for _ in 0..STAGES {
            let strategy = Strategy {
                iterations: STAGE_ITERATIONS,
                homotopy: (homotopy - stage).max(0.0),
                ..PLAIN
            };
            let residual = self.residual(linear, strategy.homotopy, machine)?;
            let arrived = self.iterate(strategy, residual, linear, machine)?;
            if arrived && strategy.homotopy == 0.0 {
                return Ok(true);
            }
            for (work, &unknown) in self.work.iter_mut().zip(&linear.system.unknowns) {
                let values = machine.store.field_mut(unknown, Layer::UPPER);
                if arrived {
                    work.reached.copy_from_slice(values);
                } else {
                    values.copy_from_slice(&work.reached);
                }
            }
            // The step along the path doubles after a success, and is cut after a failure.
            if arrived {
                homotopy = strategy.homotopy;
                stage *= 2.0;
            } else {
                stage = stage.min(homotopy) / 4.0;
            }
            if stage < SHORTEST_STAGE {
                break;
            }
        }
        Ok(false)
    }
}
