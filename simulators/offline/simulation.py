"""One medium, one target and one law, run as a stream of states."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from labwave.arrays import Floats
from labwave.errors import InputError
from labwave.shapes.curve import Curve
from labwave.shapes.polylines import place_name
from labwave.shapes.target import Target
from labwave.waves.plane_wave import PlaneWave

from ..media import Medium
from ..solver import Solver
from .actuators import Actuators, Drive, Law
from .free_wave import free_wave, speed_on_grid
from .protocols import checked
from .settings import Control, Grid, Output
from .tracking import offsets

MAX_CELL_UPDATES = 1e13
MAX_CONTROL_STEPS = 1e6


@dataclass(frozen=True, eq=False)
class State:
    """Fields are [species, row, column]; `drive` is what was applied last.

    `error` is the RMS and `offset` the mean of how far ahead of the target the wave is, over the
    share `found` of the target along which there is a wave. Both are NaN if that is under half.
    `squared_difference` is each species' mean of (u − u_d)².
    """

    time: float
    fields: Floats
    drive: Drive
    target: Curve
    error: float
    offset: float
    found: float
    squared_difference: Floats
    clipped_share: float | None


@dataclass(frozen=True, eq=False)
class Simulation:
    """It runs for the target's duration. `own_law` replaces the law that `control` names."""

    medium: Medium
    target: Target
    grid: Grid
    control: Control = field(default_factory=Control)
    output: Output = field(default_factory=Output)
    own_law: Law | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not 0 < self.target.duration < math.inf:
            raise InputError(f"The duration must be above zero, not {self.target.duration}.")
        object.__setattr__(self, "target", checked(self.target, self.times))
        if (
            len(self.grid.size) == 1
            and np.abs(self.target.curve(self.times[-1]).normals[:, 1]).max() > 1e-9
        ):
            raise InputError("In one dimension the target is a line. Give the grid a height.")
        updates = math.prod(self.grid.shape) * self.target.duration / self.time_step
        if (
            updates > MAX_CELL_UPDATES
            or self.steps_per_frame * self.output.frames > MAX_CONTROL_STEPS
        ):
            raise InputError("This run would take days. Use a wider spacing or a shorter duration.")
        # Whatever a law refuses, it should refuse before the run.
        actuators = self.actuators()
        for time in (0, self.times[-1] / 2, self.times[-1]):
            actuators.drive(time, 0)

    @property
    def times(self) -> Floats:
        return np.linspace(0, self.target.duration, self.output.frames + 1)

    @cached_property
    def wave(self) -> PlaneWave:
        return wave_for(self.medium, self.grid, self.control)

    @cached_property
    def normal_speeds(self) -> Floats:
        """c_n as [frame, point], midway between frames."""
        middles = (self.times[1:] + self.times[:-1]) / 2
        return np.array([self.target.normal_speed(time) for time in middles])

    @cached_property
    def time_step(self) -> float:
        """A wave driven at V sees Euler's steps as a loss V² dt/2 of diffusion: keep that small."""
        driven = float(np.abs(self.normal_speeds).max()) + 1e-300
        return self.grid.time_step or min(
            _stable_step(self.medium, self.grid), self.grid.spacing / driven / 20
        )

    @cached_property
    def steps_per_frame(self) -> int:
        """Neither the target nor the free wave moves more than half a cell in a control step."""
        fastest = max(np.abs(self.normal_speeds).max(), abs(self.wave.speed))
        return max(math.ceil(2 * self.times[1] * fastest / self.grid.spacing), 2)

    def actuators(self) -> Actuators:
        return Actuators(
            self.medium,
            self.wave,
            self.target,
            self.grid,
            self.control,
            self.time_step,
            self.own_law,
        )

    def solver(self, fields: Floats) -> Solver:
        """A solver that starts from `fields` [species, row, column]."""
        kinds = tuple(kind.replace("controlled", "no-flux") for kind in self.grid.wall_kinds)
        solver = Solver(
            self.medium, self.grid.shape, self.grid.spacing, self.time_step, kinds, dtype=np.float64
        )
        solver.state = fields
        return solver

    def states(self) -> Iterator[State]:
        """The start, then each frame. Nothing is computed until the next one is asked for."""
        actuators, step = self.actuators(), self.times[1] / self.steps_per_frame
        solver = self.solver(self.wave.value(actuators.distance(0) - self.control.start_offset))
        drive = self.actuators().drive(0, 0)
        yield self._state(0.0, solver.state, drive, actuators)
        for start, end in zip(self.times, self.times[1:], strict=False):
            for count in range(self.steps_per_frame):
                drive = actuators.drive(start + count * step, step)
                solver.advance(step, *drive)
            yield self._state(float(end), solver.state, drive, actuators)

    def warnings(self) -> list[str]:
        """What may spoil the run, as far as that is known before it."""
        found, wave, box = list(self.notes), self.wave, np.array(self.grid.box)
        on_grid = speed_on_grid(
            self.medium, free_wave(self.medium), self.grid.spacing, self.time_step
        )
        if not abs(on_grid - wave.speed) <= 0.01 * (abs(wave.speed) + wave.alpha / wave.width()):
            found.append(
                f"On this grid the free wave runs at {on_grid:.4g}, not {wave.speed:.4g}. "
                "Use a finer spacing, or control.use_grid_speed."
            )
        curves = [(time, self.target.curve(time)) for time in self.times]
        left = [t for t, curve in curves if np.any(np.abs(curve.points - box / 2) > 0.500001 * box)]
        if left and "controlled" not in self.grid.wall_kinds:
            found.append(
                f"The target is outside the box at t = {left[0]:.4g}. Make the box larger, or "
                'set grid.walls = "controlled".'
            )
        time, curve = max(curves, key=lambda each: np.abs(each[1].curvature).max())
        bend = np.abs(curve.curvature)
        if bend.max() * wave.width() > 2.5:
            found.append(
                f"At t = {time:.4g} the target bends with a radius of {1 / bend.max():.2g} near "
                f"{place_name(curve.points[np.argmax(bend)], curve.points)}, and the wave is "
                f"{wave.width():.2g} wide. Expect errors there."
            )
        return found

    def _state(self, time: float, fields: Floats, drive: Drive, actuators: Actuators) -> State:
        curve = self.target.curve(time)
        ahead, weights = offsets(fields[0], self.grid.spacing, curve, self.wave, self.output.mark)
        seen = np.isfinite(ahead)
        found = float(np.average(seen, weights=weights)) if len(seen) else math.nan
        offset, square = (
            np.average([ahead[seen], ahead[seen] ** 2], axis=1, weights=weights[seen])
            if found >= 0.5
            else (math.nan, math.nan)
        )
        difference = np.mean((fields - self.wave.value(actuators.distance(time))) ** 2, axis=(1, 2))
        clipped = actuators.lamp.clipped_share if actuators.lamp else None
        error = math.sqrt(square)
        return State(time, fields.copy(), drive, curve, error, offset, found, difference, clipped)


def wave_for(medium: Medium, grid: Grid, control: Control) -> PlaneWave:
    """The free wave that the laws are given."""
    wave = free_wave(medium)
    if wave.width() < 2 * grid.spacing:
        raise InputError(f"grid.spacing: the wave is {wave.width():.3g} wide. Use a tenth of that.")
    if not control.use_grid_speed:
        return wave
    speed = speed_on_grid(medium, wave, grid.spacing, grid.time_step or _stable_step(medium, grid))
    if math.isnan(speed):
        raise InputError("grid.spacing: the wave dies on this grid. Use a finer one.")
    return replace(wave, speed=speed)


def _stable_step(medium: Medium, grid: Grid) -> float:
    return Solver(medium, (2, 2), grid.spacing).dt
