//! A limit past which growth sets in too gently to be told from rounding at once.

/// Growth is measured at so many steps past the limit, this share of it apart.
const POINTS: usize = 5;
const SPACING: f64 = 0.01;

/// The most digits that extrapolation gives.
const MAX_DIGITS: f64 = 7.0;

/// The true limit and its relative error, if it is measurably below the step at which growth is
/// first `seen`.
///
/// Where the longest waves are the first to grow, the `excess` of |λ| over 1 is a square or a cube
/// of the distance from the limit. Its root is then smooth, and is followed back to zero.
pub fn extrapolated(seen: f64, excess: impl Fn(f64) -> Option<f64>) -> Option<(f64, f64)> {
    let step = |point: usize| seen * (1.0 + SPACING * (point + 1) as f64);
    let power = (excess(step(1))? / excess(step(0))?).log2().round();
    if !(power.is_finite() && power >= 2.0) {
        return None;
    }
    let roots = (0..POINTS).map(|point| Some(excess(step(point))?.powf(power.recip())));
    let roots: Vec<f64> = roots.collect::<Option<_>>()?;
    let through = |points: usize| -> f64 {
        let weight = |point: usize| -> f64 {
            (0..points)
                .filter(|&other| other != point)
                .map(|other| roots[other] / (roots[other] - roots[point]))
                .product()
        };
        (0..points).map(|point| step(point) * weight(point)).sum()
    };
    let limit = through(POINTS);
    let error = (through(POINTS - 1) / limit - 1.0).abs();
    let digits = (-error.log10()).floor().clamp(1.0, MAX_DIGITS);
    if !(10_f64.powf(-digits)..SPACING).contains(&(seen / limit - 1.0)) {
        return None;
    }
    let rounded = format!("{limit:.*e}", digits as usize - 1).parse().ok()?;
    Some((rounded, 10_f64.powf(1.0 - digits)))
}
