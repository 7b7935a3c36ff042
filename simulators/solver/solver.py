"""A medium on a grid of square cells, advanced in time."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from labwave.arrays import Floats
from labwave.errors import InputError, LabwaveError

from ..media import Medium
from .kernel import Kernel, Runs, build_kernel
from .scheme import FIVE_POINT, LINE, NINE_POINT, Stencil, numpy_step
from .walls import Walls


class BlowUpError(LabwaveError):
    """The fields grew beyond all bounds."""


class Solver:
    """`shape` is (rows, columns), or (cells,) for a line. Cell n is centred on (n + ½) dx.

    `walls` is "no-flux" or "periodic", or one of them for each axis of `shape`. `isotropic` takes
    the 9-point Laplacian, which keeps rings round on a coarse grid. `compiled=False` runs the
    NumPy twin of the kernel.
    """

    def __init__(
        self,
        medium: Medium,
        shape: int | tuple[int, ...],
        dx: float,
        dt: float | None = None,
        walls: str | tuple[str, ...] = "no-flux",
        isotropic: bool = False,
        dtype: DTypeLike = np.float32,
        compiled: bool = True,
    ) -> None:
        self.medium, self.dx, self.dtype = medium, dx, np.dtype(dtype)
        self.shape = tuple(int(size) for size in np.atleast_1d(shape))
        if len(self.shape) not in (1, 2) or min(self.shape) < 1:
            raise InputError(f"shape: give (cells,) or (rows, columns), not {shape}.")
        if not 0 < dx < math.inf or not (dt is None or 0 < dt < math.inf):
            raise InputError(f"dx and dt must be positive numbers, not {dx} and {dt}.")
        if self.dtype not in (np.float32, np.float64):
            raise InputError(f"dtype: use float32 or float64, not {self.dtype}.")
        self._stencil = LINE if len(self.shape) == 1 else NINE_POINT if isotropic else FIVE_POINT
        self.dt = stable_dt(medium, self._stencil, dx) if dt is None else dt
        self.time = 0.0

        self._grid = (1, *self.shape)[-2:]
        size = (len(medium.species), self._grid[0] + 2, self._grid[1] + 2)
        self._padded = np.empty(size, self.dtype)
        self._padded[:] = np.reshape(medium.rest, (-1, 1, 1))
        self._spare = self._padded.copy()
        self._walls = Walls(walls, self._padded, len(self.shape))
        self._rows = np.array([(row, 0, self._grid[1]) for row in range(self._grid[0])], np.int32)
        self._compiled = compiled
        self._kernels: dict[bool, Kernel] = {}
        self._unforced = np.zeros((1, 1, 1), self.dtype)
        self._own_light = np.full((1, self._grid[1]), medium.light or 0, self.dtype)

    @property
    def state(self) -> Floats:
        """[species, *shape]. It is a view that later steps overwrite: copy it to keep it."""
        inside = self._padded[:, 1:-1, 1:-1]
        return inside if len(self.shape) == 2 else inside[:, 0]

    @state.setter
    def state(self, values: ArrayLike) -> None:
        self.state[:] = self._fitted("state", values, self.state.shape)

    def advance(
        self,
        duration: float,
        light: ArrayLike | None = None,
        forcing: ArrayLike | None = None,
        wall_flux: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        """Take equal steps of at most `dt`, with these held for the call:

        light: φ, a number or a field, for a medium that feels light.
        forcing: f as [species, *shape], which enters as G(u) f.
        wall_flux: the outward N·∇u, as [species] or [species, cells], under the keys "left" and
            "right" (the first and last column), "top" and "bottom" (the first and last row).
        """
        if not 0 <= duration < math.inf:
            raise InputError(f"duration must be a finite number from 0 up, not {duration}.")
        if duration == 0:
            return
        steps = math.ceil(duration / self.dt * (1 - 1e-9))
        self._walls.set_flux(wall_flux, self.dx)
        field = self._light_field(light)
        force = None
        if forcing is not None:
            force = self._fitted("forcing", forcing, self.state.shape).reshape(-1, *self._grid)
        run = self._run_kernel if self._compiled else self._run_twin
        run(steps, duration / steps, field, force)
        self.time += duration
        self._check_finite()

    def _check_finite(self) -> None:
        if not np.isfinite(self._padded).all():
            raise BlowUpError(
                f"{self.medium.name} blew up before t = {self.time:.4g}. Use a time step below "
                f"{min(self.dt / 2, stable_dt(self.medium, self._stencil, self.dx)):.2g}, and "
                "check that the state and the forcing are finite and not too strong."
            )

    def _run_kernel(self, steps: int, dt: float, light: Floats, forcing: Floats | None) -> None:
        old, new = self._padded, self._spare
        for _ in range(steps):
            self._walls.fill(old)
            self._sweep(old, new, dt, self._rows, light, forcing)
            old, new = new, old
        if steps % 2:
            self._padded[:] = old

    def _sweep(
        self,
        old: Floats,
        new: Floats,
        dt: float,
        runs: Runs,
        light: Floats,
        forcing: Floats | None = None,
    ) -> None:
        forced = forcing is not None
        if forced not in self._kernels:
            self._kernels[forced] = build_kernel(
                self.medium, self._stencil, self.dx, forced, self.dtype
            )
        sweep, constants = self._kernels[forced]
        number: Any = self.dtype.type
        forcing = forcing if forced else self._unforced
        sweep(old, new, light, forcing, constants, number(dt), number(1 / dt), runs)

    def _run_twin(self, steps: int, dt: float, light: Floats, forcing: Floats | None) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(steps):
                self._walls.fill(self._padded)
                self._padded[:, 1:-1, 1:-1] = numpy_step(
                    self.medium, self._stencil, self._padded, self.dx, dt, light, forcing
                )

    def _light_field(self, light: ArrayLike | None) -> Floats:
        """One row stands for all where the light is uniform."""
        if light is None:
            return self._own_light
        if self.medium.light is None:
            raise InputError(f"{self.medium.name} does not feel light. Pass a forcing instead.")
        if np.ndim(light) == 0:
            return np.full_like(self._own_light, light)
        return self._fitted("light", light, self.shape).reshape(self._grid)

    def _fitted(self, name: str, values: Any, shape: tuple[int, ...]) -> Floats:
        values = np.asarray(values)
        if values.shape == shape:
            return np.require(values, self.dtype, ["C", "W"])
        sizes = zip(values.shape, shape, strict=False)
        if values.ndim not in (0, len(shape)) or any(got not in (1, n) for got, n in sizes):
            raise InputError(f"{name} needs the shape {shape}, not {values.shape}.")
        return np.full(shape, values, self.dtype)


def stable_dt(medium: Medium, stencil: Stencil, dx: float) -> float:
    """A step well inside the limit for diffusion, which also resolves the fastest reaction."""
    exchange = stencil.centre * max(medium.diffusion) / dx**2
    if medium.max_dt is not None:
        return 1 / max(1.25 * exchange, 1 / medium.max_dt)
    rest = np.array(medium.rest)
    offsets = itertools.product(np.eye(len(rest)), (0.0, 0.25, 0.5, 1.0))
    states = [rest + share * np.maximum(1, np.abs(rest)) * axis for axis, share in offsets]
    with np.errstate(all="ignore"):
        jacobians = np.moveaxis(medium.jacobian(np.transpose(states)), -1, 0)
    fastest = np.abs(np.linalg.eigvals(np.nan_to_num(jacobians, posinf=0, neginf=0))).max()
    return 1 / max(1.25 * exchange + 10 * float(fastest), 1e-3)
