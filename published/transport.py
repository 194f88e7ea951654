"""Reference for u_t + F(u)_x = 0 on -2 <= x <= 2, 0 < t <= 1, u(0, x) = [x <= 0].

F(u) = -u/2 ("linear") or -u^2/2 ("quadratic").  Both schemes are as printed in the report.

Usage: python transport.py transport.csv > checked.csv
Recomputes the `reference` and `status` columns from the other columns.

Conventions
* Nodes x_m = -2 + m h, m = 0..M, M = 4/h; N = 1/tau steps; norms over all nodes at t = 1.
* v_0 = 1 and v_M = 0 always.  At nodes 1 and M-1 the five-point term is kept and uses
  the ghost values v_{-1} = 1 and v_{M+1} = 0.
* Ties are decided on integers: the nodes x = 0 (at t = 0) and x = -1/2 (at t = 1) hold 1.
* sign(0) = 0, so the explicit scheme is centred where F'(v) = 0.
* The implicit quadratic step can have several roots.  The one taken is reached from the
  right-hand side by raising the flux coefficient from 0 to tau/(2h) in equal stages,
  with undamped Newton at each stage.
* Relative norms divide by the norm of the (coarse) numerical solution.
"""

import csv
import sys
from collections.abc import Callable
from decimal import Decimal
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_banded

Array = NDArray[np.float64]

FLUX: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {  # F, F'
    "linear": (lambda v: -v / 2, lambda v: np.full_like(v, -0.5)),
    "quadratic": (lambda v: -v * v / 2, lambda v: -v),
}
STAGES = 4  # continuation stages per unit of tau/h


def explicit_step(v: Array, flux: str, tau: float, h: float) -> Array:
    F, dF = FLUX[flux]
    dg, s = np.diff(F(v)), np.sign(dF(v[1:-1]))
    return v - tau / h * np.pad((1 - s) / 2 * dg[1:] + (1 + s) / 2 * dg[:-1], 1)


def newton(y: Array, b: Array, flux: str, r: float) -> Array:
    """Solve y_m + r (F(y_{m+1}) - F(y_{m-1})) = b_m with fixed ends, starting from y."""
    F, dF = FLUX[flux]
    for _ in range(20):
        g, d = F(y), r * dF(y[1:-1])
        residual = (y - b)[1:-1] + r * (g[2:] - g[:-2])
        dy = solve_banded((1, 1), np.array([d, np.ones_like(d), -d]), residual)
        y = y - np.pad(dy, 1)
        if flux == "linear" or abs(dy).max() < 1e-12:
            return y
    raise ArithmeticError("Newton's method did not converge")


def implicit_step(v: Array, flux: str, omega: float, tau: float, h: float) -> Array:
    y = b = v + tau * omega / 8 * np.pad(np.diff(np.r_[1, v, 0], 4), 1)
    stages = 1 if flux == "linear" else max(1, round(STAGES * tau / h))
    for stage in range(1, stages + 1):
        y = newton(y, b, flux, tau / (2 * h) * stage / stages)
    return y


@cache
def solve(scheme: str, flux: str, omega: float, tau: float, h: float) -> Array:
    """The grid solution at t = 1."""
    M = round(4 / h)
    v = np.where(2 * np.arange(M + 1) <= M, 1.0, 0.0)
    for _ in range(round(1 / tau)):
        if scheme == "explicit":
            v = explicit_step(v, flux, tau, h)
        else:
            v = implicit_step(v, flux, omega, tau, h)
    return v


def exact(flux: str, h: float) -> Array:
    """The entropy solution at t = 1: a step at x = -1/2, or the fan -x on -1 < x < 0."""
    M = round(4 / h)
    m = np.arange(M + 1)
    if flux == "linear":
        return np.where(8 * m <= 3 * M, 1.0, 0.0)
    return np.clip((2 * M - 4 * m) / M, 0, 1)


def error(
    scheme: str, flux: str, omega: float, tau: float, h: float, against: str, norm: str
) -> float:
    """Distance to the exact solution, or to the one on tau/2^k, h/2^k at the coarse nodes."""
    v = solve(scheme, flux, omega, tau, h)
    if against == "exact":
        u = exact(flux, h)
    else:
        q = 2 ** int(against[1:])
        u = solve(scheme, flux, omega, tau / q, h / q)[::q]

    def size(w: Array) -> np.float64:
        return abs(w).max() if norm.endswith("C") else h * abs(w).sum()

    return size(v - u) / (size(v) if norm.startswith("rel") else 1)


def status(published: str, reference: float) -> str:
    p = Decimal(published)
    if not p.is_finite():
        return "erratum" if np.isfinite(reference) else "diverged"
    unit = 10.0 ** int(p.as_tuple().exponent)
    return "match" if abs(float(p) - reference) <= unit else "erratum"


def main(path: str) -> None:
    with open(path, newline="") as f:
        rows = list(csv.DictReader(f))
    out = csv.DictWriter(sys.stdout, list(rows[0]), lineterminator="\n")
    out.writeheader()
    for row in rows:
        omega, tau, h = (float(row[key] or 0) for key in ("omega", "tau", "h"))
        with np.errstate(all="ignore"):
            value = error(row["scheme"], row["flux"], omega, tau, h, row["against"], row["norm"])
        row["reference"] = f"{value:.8e}" if np.isfinite(value) else "diverged"
        row["status"] = status(row["published"], value)
        out.writerow(row)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
