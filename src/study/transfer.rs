//! Taking a fine run's values at a coarse run's nodes.

use crate::{Diagnostics, Run};

/// How many fine values give one that stands between them. The error is then O(h⁶), and does not
/// pass for the scheme's, as that of a mean of two would.
const POINTS: usize = 6;

/// The part of a step within which two nodes are the same.
const SAME_PLACE: f64 = 1e-6;

/// The coordinates of an unknown's nodes along each axis of a grid.
pub fn nodes_along_axes(run: &Run, unknown: &str) -> Result<Vec<Vec<f64>>, Diagnostics> {
    // The run gives the coordinates of every value, with the first axis changing fastest.
    let mut axes = run.coordinates(unknown)?;
    let mut stride = 1;
    for (axis, count) in axes.iter_mut().zip(run.shape(unknown)?) {
        *axis = axis.iter().step_by(stride).take(count).copied().collect();
        stride *= count;
    }
    Ok(axes)
}

/// Values on the nodes `from`, at the nodes `to`. Where the two coincide the value is copied;
/// elsewhere, as at half nodes, it is interpolated.
pub fn transfer(mut values: Vec<f64>, from: &[Vec<f64>], to: &[Vec<f64>]) -> Vec<f64> {
    // One axis at a time is moved. Those before it are already coarse, and `stride` spans them.
    let mut stride = 1;
    for (from, to) in from.iter().zip(to) {
        let stencils: Vec<_> = to.iter().map(|&place| stencil(from, place)).collect();
        let mut moved = Vec::with_capacity(values.len() / from.len() * to.len());
        for block in values.chunks(stride * from.len()) {
            for (first, weights) in &stencils {
                moved.extend((0..stride).map(|offset| {
                    let line = block[first * stride + offset..].iter().step_by(stride);
                    line.zip(weights)
                        .map(|(value, weight)| value * weight)
                        .sum::<f64>()
                }));
            }
        }
        values = moved;
        stride *= to.len();
    }
    values
}

/// The first of the nodes nearest to a place, and Lagrange's weights from there on.
fn stencil(nodes: &[f64], place: f64) -> (usize, Vec<f64>) {
    let above = nodes.partition_point(|&node| node < place);
    let count = POINTS.min(nodes.len());
    let first = above.saturating_sub(POINTS / 2).min(nodes.len() - count);
    let near = &nodes[first..first + count];
    let step = near
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .fold(f64::INFINITY, f64::min);
    if let Some(same) = near
        .iter()
        .position(|node| (node - place).abs() <= SAME_PLACE * step)
    {
        return (first + same, vec![1.0]);
    }
    let weight = |own: &f64| {
        let others = near.iter().filter(|&other| other != own);
        others
            .map(|other| (place - other) / (own - other))
            .product()
    };
    (first, near.iter().map(weight).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quintics_are_exact_on_uneven_and_staggered_axes() {
        let function = |x: f64, y: f64| (x - 0.3).powi(5) * (1.0 + y.powi(4));
        let grid = |count: i32| {
            let even = move |index: f64| index / f64::from(count);
            let graded = (0..=count).map(|m| even(m.into()).powi(2)).collect();
            vec![
                (0..count).map(|k| even(f64::from(k) + 0.5)).collect(),
                graded,
            ]
        };
        let values = |axes: &[Vec<f64>]| -> Vec<f64> {
            let row = |&y: &f64| axes[0].iter().map(move |&x| function(x, y));
            axes[1].iter().flat_map(row).collect()
        };
        let coarse = grid(4);
        let fine = grid(14);
        let moved = transfer(values(&fine), &fine, &coarse);
        assert_eq!(moved.len(), 20);
        for (moved, exact) in moved.iter().zip(values(&coarse)) {
            assert!((moved - exact).abs() < 1e-13, "{moved} is not {exact}");
        }
    }
}
