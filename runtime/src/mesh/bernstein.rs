//! The Bernstein basis of a triangle, whose conditioning does not depend on the triangle's
//! place, size or shape.

/// The number of coefficients of a polynomial in two variables.
pub(super) const fn dimension(degree: usize) -> usize {
    (degree + 1) * (degree + 2) / 2
}

/// The order of a derivative, given its orders in x and y.
pub(super) fn total_order([x, y]: [u32; 2]) -> usize {
    x.saturating_add(y) as usize
}

/// Fills `row` with one derivative of each basis polynomial at the barycentric point `at`.
///
/// The basis values are the coefficients of (at · z)^degree as a polynomial in z₀, z₁, z₂, and
/// each differentiation replaces one factor by (gradient · z). The coefficient of
/// z₀^(degree − r) z₁^(r − k) z₂^k is kept at r (r + 1) / 2 + k.
pub(super) fn derivative(
    degree: usize,
    gradients: &[[f64; 3]; 2],
    at: [f64; 3],
    orders: [u32; 2],
    row: &mut [f64],
) {
    row.fill(0.0);
    let order = total_order(orders);
    if order > degree {
        return;
    }
    row[0] = 1.0;
    for done in 0..degree {
        let factor = if done < order {
            let axis = usize::from(done >= orders[0] as usize);
            gradients[axis].map(|each| each * (degree - done) as f64)
        } else {
            at
        };
        for r in (0..=done).rev() {
            let start = r * (r + 1) / 2;
            for place in start..=start + r {
                let coefficient = row[place];
                row[place] = coefficient * factor[0];
                row[place + r + 1] += coefficient * factor[1];
                row[place + r + 2] += coefficient * factor[2];
            }
        }
    }
}
