"""What is kept of a run: its errors in time, its last state, and the score."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from labwave.arrays import Floats

from .simulation import Simulation, State


@dataclass(frozen=True, eq=False)
class Record:
    """One value for each frame; `squared_difference` is [frame, species].

    `line` holds every state of a run in one dimension, for its plot of space against time.
    """

    simulation: Simulation
    time: Floats
    error: Floats
    offset: Floats
    found: Floats
    squared_difference: Floats
    last: State
    line: list[State]

    @property
    def final_error(self) -> float:
        return self.last.error

    @property
    def score(self) -> float:
        """S, the mean of |u − u_d|² over space and time."""
        return float(np.trapezoid(self.squared_difference.sum(axis=1), self.time) / self.time[-1])

    def summary(self) -> dict[str, Any]:
        simulation = self.simulation
        return {
            "medium": simulation.medium.name,
            "law": simulation.control.law,
            "time": self.last.time,
            "final_error": self.final_error,
            "final_offset": self.last.offset,
            "front_found": self.last.found,
            "score": self.score,
            "clipped_share": self.last.clipped_share,
            "speed": simulation.wave.speed,
            "width": simulation.wave.width(),
            "spacing": simulation.grid.spacing,
            "time_step": simulation.time_step,
        }

    def write_errors(self, path: Path) -> None:
        """An empty cell means that the wave, or the target, was not in the box."""
        squares = [f"squared_difference_{name}" for name in self.simulation.medium.species]
        columns = [self.time, self.error, self.offset, self.found, self.squared_difference]
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(["time", "error", "offset", "front_found", *squares])
            for row in np.column_stack(columns):
                writer.writerow(f"{value:.6g}" if np.isfinite(value) else "" for value in row)


def run(simulation: Simulation, watch: Callable[[State], None] = lambda state: None) -> Record:
    """Run to the end, showing each state to `watch`."""
    rows, line = [], []
    for state in simulation.states():
        rows.append([state.time, state.error, state.offset, state.found, *state.squared_difference])
        if len(simulation.grid.size) == 1:
            line.append(state)
        watch(state)
    table = np.array(rows)
    time, error, offset, found = table[:, :4].T
    return Record(simulation, time, error, offset, found, table[:, 4:], state, line)
