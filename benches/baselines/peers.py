"""Times Devito, py-pde and SciPy on one thread, with compilation excluded.

Usage: peers.py TASK ARGUMENT...  Prints the best of three times, in seconds.
"""

import sys
import time
from collections.abc import Callable

import numpy as np

Work = Callable[[], object]


def devito(shape: tuple[int, ...], steps: int) -> Work:
    """Upwind transport on one axis, or explicit heat on two."""
    from devito import Eq, Grid, Operator, TimeFunction, configuration

    configuration["log-level"] = "ERROR"
    grid = Grid(shape=shape, dtype=np.float64)
    u = TimeFunction(name="u", grid=grid, space_order=2)
    u.data[:] = 1 + np.random.default_rng(0).random(shape)
    if len(shape) == 1:
        update = u + 0.25 * (u[grid.stepping_dim, grid.dimensions[0] + 1] - u)
    else:
        update = u + 0.2 * grid.spacing[0] ** 2 * u.laplace
    operator = Operator(Eq(u.forward, update, subdomain=grid.interior))
    operator.apply(time_M=1)
    return lambda: operator.apply(time_M=steps - 1)


def py_pde(side: int, steps: int) -> Work:
    import pde

    state = pde.ScalarField.random_uniform(pde.UnitGrid((side, side)), 1, 2)
    solver = pde.EulerSolver(pde.DiffusionPDE(bc={"value": 1}), backend="numba", adaptive=False)
    stepper = solver.make_stepper(state, dt=0.2)
    stepper(state, 0.0, 0.4)
    return lambda: stepper(state, 0.0, 0.2 * steps)


def scipy(task: str, path: str, repeats: int) -> Work:
    """A solve, or so many products, with a square CSR matrix saved as one array of doubles."""
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import spsolve

    saved = np.fromfile(path, dtype="<f8")
    size = int(saved[0])
    starts = saved[1 : size + 2].astype(np.int32)
    columns, values = np.split(saved[size + 2 :], 2)
    matrix = csr_array((values, columns.astype(np.int32), starts), shape=(size, size))
    vector = np.ones(size)
    if task == "spsolve":
        return lambda: spsolve(matrix, vector)

    def products() -> None:
        for _ in range(repeats):
            matrix @ vector

    return products


def prepare(task: str, subject: str, count: int) -> Work:
    if task == "upwind":
        return devito((int(subject),), count)
    if task == "heat":
        return devito((int(subject),) * 2, count)
    if task == "py-pde":
        return py_pde(int(subject), count)
    return scipy(task, subject, count)


def seconds(work: Work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


if __name__ == "__main__":
    work = prepare(sys.argv[1], sys.argv[2], int(sys.argv[3]))
    print(min(seconds(work) for _ in range(3)))
