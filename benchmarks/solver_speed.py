"""The solver beside py-pde's jax back end: FitzHugh-Nagumo, float32, equal step and accuracy.

    pip install py-pde jax
    python benchmarks/solver_speed.py

py-pde gets its fastest form: periodic walls, and a right-hand side written for jax.
Times are on the wall clock, so use a quiet machine. Contenders take turns, and each keeps its best.
"""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from labwave.arrays import Floats
from labwave.simulators.media import fitzhugh_nagumo
from labwave.simulators.solver import Solver

DX, DT, STEPS, ROUNDS = 0.25, 0.005, 200, 15
MEDIUM = fitzhugh_nagumo()
Advance = Callable[[], Floats]


def spot(size: int) -> Floats:
    state = np.tile(np.float32(MEDIUM.rest)[:, None, None], (1, size, size))
    x = (np.arange(size) - size / 2) * DX
    state[0] += 3 * np.exp(-(x**2 + x[:, None] ** 2) / 50)
    return state


def ours(size: int, threads: int) -> Advance:
    solver = Solver(MEDIUM, (size, size), DX, DT, walls="periodic", threads=threads)
    solver.state = spot(size)

    def advance() -> Floats:
        solver.advance(STEPS * DT)
        return solver.state

    return advance


def two_apart(size: int) -> Advance:
    """They share nothing, so this is all that the machine's second core can give."""
    both = ours(size, 1), ours(size, 1)

    def advance() -> Floats:
        with ThreadPoolExecutor(2) as pool:
            first, _ = pool.map(lambda each: each(), both)
        return first

    return advance


def py_pde(size: int) -> Advance | None:
    # Read when jax is imported. The comparison is of one thread with one thread.
    os.environ["NPROC"] = "1"
    try:
        import jax
        import pde
    except ImportError:
        return None
    # Once a large block has been freed, glibc stops paging in each of jax's results afresh.
    np.ones(30_000_000, np.uint8)
    grid = pde.CartesianGrid([(0, size * DX)] * 2, size, periodic=True)
    fields = [pde.ScalarField(grid, each, dtype=np.float32) for each in spot(size)]
    state = pde.FieldCollection(fields, dtype=np.float32)
    k = MEDIUM.parameters

    class FitzHughNagumo(pde.PDEBase):
        def evolution_rate(self, state: Any, t: float = 0) -> Any:
            raise NotImplementedError("only the jax back end is timed")

        def make_evolution_rate(self, state: Any, backend: Any) -> Any:
            laplace = grid.make_operator("laplace", "periodic", backend=backend, dtype=np.float32)

            def rate(data: Any, t: float = 0) -> Any:
                u, v = data[0], data[1]
                du = k["diffusion_u"] * laplace(u) + 3 * u - u * u * u - v
                dv = k["diffusion_v"] * laplace(v) + k["epsilon"] * (u - k["delta"])
                return jax.numpy.stack([du, dv])

            return rate

    stepper = pde.EulerSolver(FitzHughNagumo(), backend="jax", adaptive=False).make_stepper(
        state, DT
    )

    def advance() -> Floats:
        stepper(state, 0.0, STEPS * DT)
        return np.asarray(state.data)

    return advance


def race(size: int, *contenders: Advance) -> tuple[list[float], float]:
    """Million cell updates a second for each, and the largest difference between their states."""
    best_s = [np.inf] * len(contenders)
    for _ in range(ROUNDS):
        states = []
        for index, advance in enumerate(contenders):
            start_s = time.perf_counter()
            states.append(advance())
            best_s[index] = min(best_s[index], time.perf_counter() - start_s)
    return [size**2 * STEPS / each / 1e6 for each in best_s], float(np.ptp(states, axis=0).max())


def main() -> None:
    print("| Work | Million cell updates/s | Beside | Ratio | Target | Largest difference |")
    print("|---|---|---|---|---|---|")
    if peer := py_pde(512):
        (mine, theirs), difference = race(512, ours(512, 1), peer)
        beside = f"py-pde with jax, {theirs:.0f} | {mine / theirs:.1f} | 3.5 | {difference:.0e}"
    else:
        (mine,), _ = race(512, ours(512, 1))
        beside = "py-pde and jax are not installed | | 3.5 |"
    print(f"| Solver, 512², one thread | {mine:.0f} | {beside} |")
    (one, two, apart), difference = race(1024, ours(1024, 1), ours(1024, 2), two_apart(1024))
    beside = f"one thread, {one:.0f} | {two / one:.2f} | 1.6 | {difference:.0e}"
    print(f"| Solver, 1024², two threads | {two:.0f} | {beside} |")
    print(
        f"| Two separate solvers at once | {2 * apart:.0f} | the same | {2 * apart / one:.2f} | | |"
    )


if __name__ == "__main__":
    main()
