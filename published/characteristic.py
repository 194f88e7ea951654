"""Grid-characteristic schemes for u_t + u_x = 0 on triangulations of the unit square.

    characteristic.py tables DIR    recompute and check DIR/characteristic.csv (tables 1-5)
    characteristic.py orders        errors and orders in h of every method
    characteristic.py write DIR     the two meshes and characteristic-reference.csv

u0 = sin^4(pi x) sin^4(pi y); derivatives start exact; round(T / tau) steps.
Seam: every node is an unknown, those on x = 0 and x = 1 too. The foot of (x, y) is
(x - tau, y), plus 1 in x if that is negative. Nothing wraps in y.
Ties: a foot on an edge (barycentric coordinates >= -1e-12) takes the first triangle listed.
The two written meshes have no ties: nodes that had one are raised by 1e-6.
Needs numpy, scipy, triangle.
"""

import csv
import sys
from itertools import combinations
from math import perm
from pathlib import Path

import numpy as np
import triangle
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

Array = NDArray[np.floating]
Indices = NDArray[np.int32]

# Triangle, minimal angle 15 degrees, with these maximal areas gives the published meshes.
AREAS = [
    3e-3,
    2.5e-3,
    2e-3,
    1.5e-3,
    1e-3,
    5e-4,
    4e-4,
    3e-4,
    2.5e-4,
    2e-4,
    1.75e-4,
    1.5e-4,
    1.25e-4,
    1e-4,
    7.5e-5,
    5e-5,
    4e-5,
    2.5e-5,
]

# name: (degree, highest derivative stored, fit, how derivatives move).
# "p1": each stored derivative is interpolated linearly; "poly": the fit is differentiated.
METHODS = {
    "p1": (1, 0, "exact", "poly"),
    **{
        f"p2-{fit}-{carry}": (2, 1, fit, carry)
        for fit in ("lsq", "lsqh", "held", "first", "best")
        for carry in ("p1", "poly")
    },
    "hermite": (3, 1, "hermite", "poly"),
    **{
        f"p3-{fit}-{carry}": (3, 2, fit, carry)
        for fit in ("lsq", "lsqh", "held")
        for carry in ("p1", "poly")
    },
    "bell": (5, 2, "bell", "poly"),
}


def mesh(area: float, angle: int = 15) -> tuple[Array, Indices]:
    square = {
        "vertices": [[0, 0], [1, 0], [1, 1], [0, 1]],
        "segments": [[0, 1], [1, 2], [2, 3], [3, 0]],
    }
    m = triangle.triangulate(square, f"pq{angle}a{area:.12f}")
    return m["vertices"], m["triangles"]


def powers(n: int) -> list[tuple[int, int]]:
    """Multi-indices up to order n: 1, x, y, xx, xy, yy, ..."""
    return [(k - j, j) for k in range(n + 1) for j in range(k + 1)]


def exact(xy: Array, t: float, order: int) -> Array:
    def f(s: Array, k: int) -> Array | float:
        """The k-th derivative of sin^4(pi s) = 3/8 - cos(2 pi s)/2 + cos(4 pi s)/8."""
        return 3 / 8 * (k == 0) + sum(
            a * w**k * np.cos(w * s + k * np.pi / 2)
            for a, w in ((-1 / 2, 2 * np.pi), (1 / 8, 4 * np.pi))
        )

    return np.stack([f(xy[:, 0] - t, i) * f(xy[:, 1], j) for i, j in powers(order)], 1)


def locate(xy: Array, tri: Indices, tau: float, last: bool = False) -> tuple[Array, Indices, Array]:
    """Foot of each node, the vertices of its triangle, its barycentric coordinates."""
    foot = xy - [tau, 0]
    foot[foot[:, 0] < 0, 0] += 1
    near = np.sort(cKDTree(xy[tri].mean(1)).query(foot, 24)[1])[:, :: -1 if last else 1]
    p = xy[tri[near]] - foot[:, None, None]
    a, b = np.roll(p, -1, 2), np.roll(p, -2, 2)
    bary = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    bary /= bary.sum(2, keepdims=True)
    inside = bary.min(2) >= -1e-12
    assert inside.any(1).all()
    pick = np.arange(len(xy)), inside.argmax(1)
    return foot, tri[near[pick]], bary[pick]


def monomials(p: Array, degree: int, derivatives: list[tuple[int, int]]) -> Array:
    """[..., derivative, monomial] at the points p."""
    x, y = p[..., 0], p[..., 1]
    return np.stack(
        [
            np.stack(
                [
                    perm(a, i) * perm(b, j) * x ** max(a - i, 0) * y ** max(b - j, 0)
                    for a, b in powers(degree)
                ],
                -1,
            )
            for i, j in derivatives
        ],
        -2,
    )


def fit_polynomial(p: Array, h: Array, degree: int, order: int, fit: str) -> Array:
    """[node, coefficient, datum]. p: vertices in units of h; data: h^k * k-th derivatives."""
    n, d = len(p), len(powers(order))
    A = monomials(p, degree, powers(order)).reshape(n, 3 * d, -1)
    data = np.broadcast_to(np.eye(3 * d), (n, 3 * d, 3 * d))
    values, slopes = [0, d, 2 * d], [i for i in range(3 * d) if i % d]
    if fit == "lsqh":  # least squares, k-th derivative rows multiplied by h^k
        return np.linalg.pinv(A)
    if fit == "lsq":  # least squares, rows as printed in the thesis
        w = h[:, None] ** -np.tile(np.sum(powers(order), 1), 3)
        return np.linalg.pinv(A * w[..., None]) * w[:, None]
    if fit in ("held", "first", "best"):  # values exact: fit = particular + bubbles * c
        particular = np.linalg.pinv(A[:, values]) @ data[:, values]
        bubbles = np.linalg.svd(A[:, values])[2][:, 3:].swapaxes(1, 2)
        B, rest = A @ bubbles, data - A @ particular
        if fit == "held":  # least squares on the h^k-scaled derivative rows
            return particular + bubbles @ np.linalg.pinv(B[:, slopes]) @ rest[:, slopes]
        # Triples of (x1, x2, x3, y1, y2, y3) in lexicographic order. B has rank 3 on any
        # proper triangle, so some triple is regular and the P1 fall-back is never reached.
        triples = np.array(list(combinations([1, 4, 7, 2, 5, 8], 3)))
        s = np.linalg.svd(B[:, triples], compute_uv=False)
        rcond = s[..., -1] / s[..., 0]
        good = rcond > (1e-10 if fit == "first" else (1 - 1e-9) * rcond.max(1, keepdims=True))
        rows = np.arange(n)[:, None], triples[good.argmax(1)]
        return particular + bubbles @ np.linalg.solve(B[rows], rest[rows])
    if fit == "hermite":  # P(c) = sum of f_i / 3 + grad f_i . (c - x_i) / 6 at the centroid c
        c = p.mean(1, keepdims=True)
        rule = np.concatenate([np.full((n, 3, 1), 1 / 3), (c - p) / 6], 2).reshape(n, 1, 9)
        A = np.concatenate([A, monomials(c[:, 0], 3, [(0, 0)])], 1)
        data = np.concatenate([data, rule], 1)
    if fit == "bell":  # cubic normal derivative on each edge: its fourth difference vanishes
        e = np.roll(p, -1, 1) - p
        slope = [monomials(p + e * i / 4, 5, [(1, 0), (0, 1)]) for i in range(5)]
        g = slope[0] - 4 * slope[1] + 6 * slope[2] - 4 * slope[3] + slope[4]
        A = np.concatenate([A, e[..., 1:] * g[:, :, 0] - e[..., :1] * g[:, :, 1]], 1)
        data = np.concatenate([data, np.zeros((n, 3, 18))], 1)
    return np.linalg.solve(A, data)


def step_matrix(xy: Array, tri: Indices, tau: float, method: str, last: bool = False) -> csr_matrix:
    degree, order, fit, carry = METHODS[method]
    foot, nodes, bary = locate(xy, tri, tau, last)
    n, d, k = len(xy), len(powers(order)), np.sum(powers(order), 1)
    p = xy[nodes] - foot[:, None]
    h = np.linalg.norm(p - np.roll(p, 1, 1), axis=2).max(1)  # longest edge of the foot's triangle
    W = monomials(np.zeros(2), degree, powers(order)) @ fit_polynomial(
        p / h[:, None, None], h, degree, order, fit
    )
    W *= h[:, None, None] ** (np.tile(k, 3) - k[:, None])
    if carry == "p1":
        W[:, 1:] = np.kron(bary[:, None], np.eye(d))[:, 1:]
    cols = np.repeat((nodes[..., None] * d + np.arange(d)).reshape(n, 1, -1), d, 1)
    return csr_matrix((W.ravel(), cols.ravel(), np.arange(n * d + 1) * 3 * d), (n * d, n * d))


def errors(xy: Array, tri: Indices, method: str, T: float, tau: float, last: bool = False) -> Array:
    """L1, L2, Linf of the nodal values, as the thesis defines them (L2 = RMS / sqrt N)."""
    S, n = step_matrix(xy, tri, tau, method, last), len(xy)
    u = exact(xy, 0, METHODS[method][1]).ravel()
    for _ in range(round(T / tau)):
        u = S @ u
    e = abs(u.reshape(n, -1)[:, 0] - exact(xy, T, 0)[:, 0])
    return np.array([e.sum() / n, np.linalg.norm(e) / n, e.max()])


def tables(folder: str) -> None:
    """Tables 4 and 5 average over the areas a (1 + 0.005 i), |i| <= 1 and |i| <= 2."""
    sizes = np.array([len(mesh(a)[0]) for a in AREAS])
    for row in csv.DictReader(Path(folder, "characteristic.csv").read_text().splitlines()):
        area, k = AREAS[abs(sizes - float(row["N"])).argmin()], max(int(row["table"]) - 3, 0)
        meshes = [mesh(area * (1 + 0.005 * i)) for i in range(-k, k + 1)]
        ours = np.mean(
            [[len(m[0]), *errors(*m, "p1", float(row["T"]), float(row["tau"]))] for m in meshes], 0
        )
        printed = [row[key] for key in ("N", "L1", "L2", "Linf")]
        same = all(
            f"{x:.{len(s.partition('.')[2])}f}" == s for x, s in zip(ours, printed, strict=True)
        )
        print(row["table"], *printed, "equal" if same else f"DIFFERS: {ours}")


def orders() -> None:
    meshes = [mesh(a) for a in (5e-4, 1e-4, 2.5e-5)]
    h = np.array([len(m[0]) for m in meshes]) ** -0.5
    for title, T, taus in (
        ("tau ~ h", 1, (1 / 100, 1 / 221, 1 / 440)),
        ("tau = 0.01", 1, [0.01] * 3),
        ("tau = 0.001", 3, [0.001] * 3),
    ):
        print(f"T = {T}, {title}: L1/Linf at N = 1620, 7905, 31318; orders in h of L1, of Linf")
        for method in METHODS:
            with np.errstate(over="ignore"):
                e = np.array(
                    [errors(*m, method, T, tau)[::2] for m, tau in zip(meshes, taus, strict=True)]
                )
            p = np.diff(np.log(e.T)) / np.diff(np.log(h))
            print(f"{method:14}", *(f"{a:.2e}/{b:.2e}" for a, b in e), *p.round(2))


def write(folder: str) -> None:
    lines = ["mesh,method,T,tau,L1,L2,Linf"]
    for name, area in (("square-small", 3e-3), ("square-medium", 5e-4)):
        xy, tri = mesh(area)
        xy[(locate(xy, tri, 0.01)[1] != locate(xy, tri, 0.01, last=True)[1]).any(1), 1] += 1e-6
        with open(f"{folder}/{name}.msh", "w") as f:
            print(
                "$MeshFormat",
                "2.2 0 8",
                "$EndMeshFormat",
                "$Nodes",
                len(xy),
                *(f"{i} {x!r} {y!r} 0" for i, (x, y) in enumerate(xy.tolist(), 1)),
                "$EndNodes",
                "$Elements",
                len(tri),
                *(f"{i} 2 2 1 1 {a} {b} {c}" for i, (a, b, c) in enumerate(tri + 1, 1)),
                "$EndElements",
                sep="\n",
                file=f,
            )
        for method in (m for m in METHODS if "best" not in m):  # "best" depends on vertex order
            for T, tau in ((1, 0.01), (3, 0.01), (3, 0.001)):
                e = errors(xy, tri, method, T, tau)
                assert (e == errors(xy, tri, method, T, tau, last=True)).all()
                if e[2] < 1:  # runs whose error exceeds the pulse are left out
                    lines.append(f"{name},{method},{T},{tau}," + ",".join(f"{x:.8e}" for x in e))
    with open(f"{folder}/characteristic-reference.csv", "w") as f:
        print(*lines, sep="\n", file=f)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["tables", folder]:
            tables(folder)
        case ["orders"]:
            orders()
        case ["write", folder]:
            write(folder)
        case _:
            sys.exit(__doc__)
