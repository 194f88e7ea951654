//! Unicode and ASCII spellings mean the same.

use crate::support::{bits, compile, finished, vm};

const UNICODE: &str = "
grid x ∈ [0, 1] step h = 0.125 periodic
grid y ∈ [0, 1] step h periodic
time t ∈ [0, 0.04] step τ = 0.01
param μ̃ = 0.1, ρ₀ = 2, Ω = ∞
unknown u, φ
source f
let p(ρ) = ρ² − √(ρ₀)
pde ∂t(u) + ∂xy(u) = f
exact u = sin(2π (x + y − t))
initial φ = cos(2π x) · |y − 0.5|
u everywhere: u_t̊ + u_ẋ + u_x̊ẙ / 9 = μ̃ (û_xx̄ + ǔ_yȳ) + p′(u) × u_t̄ / 99 + f̂
φ everywhere: φ̂ = [φ_s̄ + φ_s] / ‖u‖_C + if(x ≤ 0.5 and y ≥ 0.5 and m ≠ 2 and Ω > 1, φ_x̄x̂, φₘ₊₁ⁿ)
watch size = ‖φ‖_L2
";

const ASCII: &str = "
grid x in [0, 1] step h = 0.125 periodic
grid y in [0, 1] step h periodic
time t in [0, 0.04] step tau = 0.01
param mu~ = 0.1, rho0 = 2, Omega = inf
unknown u, phi
source f
let p(rho) = rho^2 - sqrt(rho0)
pde diff(u, t) + diff(u, x, y) = f
exact u = sin(2 pi (x + y - t))
initial phi = cos(2 pi x) * abs(y - 0.5)
u everywhere: u_tc + u_xc + u_xcyc / 9 = mu~ (hat(u)_xxb + check(u)_yyb) + p'(u) * u_tb / 99 + hat(f)
phi everywhere: hat(phi) = (phi_sb + phi_s) / norm_C(u) + if(x <= 0.5 and y >= 0.5 and m != 2 and Omega > 1, phi_xbxh, phi_{m+1}^n)
watch size = norm_L2(phi)
";

#[test]
fn every_spelling_gives_the_same_bits() {
    assert!(ASCII.is_ascii());
    let decomposed = [
        ("û", "u\u{302}"),
        ("ǔ", "u\u{30c}"),
        ("ẋ", "x\u{307}"),
        ("ȳ", "y\u{304}"),
        ("ẙ", "y\u{30a}"),
    ]
    .iter()
    .fold(UNICODE.to_owned(), |text, (one, two)| {
        text.replace(one, two)
    });
    assert_ne!(decomposed, UNICODE);
    // Each line in turn from the other spelling.
    let lines = UNICODE.lines().zip(ASCII.lines()).enumerate();
    let mixed: Vec<_> = lines
        .map(|(index, pair)| <[_; 2]>::from(pair)[index % 2])
        .collect();
    let results = [ASCII, UNICODE, &decomposed, &mixed.join("\n")].map(|text| {
        let mut run = finished(&compile(text), &vm().set("μ̃", 0.2).set("rho0", 3));
        (bits(&run), run.watch("size").unwrap())
    });
    assert!(results[0].1.unwrap() > 1.0);
    assert!(results.iter().all(|result| *result == results[0]));
}
