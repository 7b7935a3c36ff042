"""Figures of a free wave and of an offline run."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from labwave.waves.plane_wave import PlaneWave

from ..media import Medium
from .panels import show_control, show_space_time, show_species
from .record import Record
from .wrong_start import WrongStart


def wave_figure(medium: Medium, wave: PlaneWave) -> Figure:
    species = len(medium.species)
    figure = Figure(figsize=(12, 1 + 2.3 * species), layout="constrained")
    figure.suptitle(f"{medium.name}: c = {wave.speed:.6g}, α = {wave.alpha:.5g}")
    response = wave.weights / np.gradient(wave.distance)
    columns = {
        "profile U": wave.profile,
        "slope U′": wave.slope(wave.distance),
        "response W†/K": response,
    }
    grid = figure.subplots(species, 3, squeeze=False, sharex="col")
    for column, (title, values) in zip(grid.T, columns.items(), strict=True):
        change = (
            np.abs(np.gradient(values, wave.distance, axis=1))
            if title == "profile U"
            else np.abs(values)
        )
        shown = wave.distance[np.any(change > 2e-3 * change.max(axis=1, keepdims=True), axis=0)]
        for axes, name, each in zip(column, medium.species, values, strict=True):
            axes.plot(wave.distance, each)
            axes.set(ylabel=name, xlim=(shown[0] - wave.width(), shown[-1] + wave.width()))
            axes.grid(alpha=0.3)
        column[0].set_title(title)
        column[-1].set_xlabel("ρ, ahead of the wave")
    return figure


def run_figure(record: Record, trial: WrongStart | None = None) -> Figure:
    """The last state and its control, the error in time, and what a wrong start does."""
    simulation, (width, height) = record.simulation, record.simulation.grid.box
    species = 1 if record.line else len(simulation.medium.species)
    tall = 4 if record.line else species * (0.9 + 3.9 * min(height / width, 1.2))
    figure = Figure(figsize=(11, tall + 3.4), layout="constrained")
    figure.suptitle(_title(record))
    top, bottom = figure.subfigures(2, height_ratios=[tall, 3], squeeze=False)[:, 0]
    if record.line:
        show_space_time(top.subplots(), simulation, record.line)
    else:
        for n, (left, right) in enumerate(top.subplots(species, 2, squeeze=False)):
            show_species(left, simulation, record.last, n)
            if n and record.last.drive.light is not None:
                right.remove()
            else:
                show_control(right, simulation, record.last, n)
    below = bottom.subplots(1, 1 + (trial is not None), squeeze=False)[0]
    _show_error(below[0], record)
    if trial is not None:
        _show_wrong_start(below[1], trial)
    return figure


def walls_figure(records: Sequence[Record]) -> Figure:
    """Runs in one dimension side by side, each above the control on its far wall."""
    figure = Figure(figsize=(12, 7), layout="constrained")
    figure.suptitle(_title(records[-1]))
    grid = figure.subplots(2, len(records), sharex=True, sharey="row", height_ratios=[2, 1])
    for (top, bottom), record in zip(grid.T, records, strict=True):
        show_space_time(top, record.simulation, record.line)
        flux = [
            (state.drive.wall_flux or {}).get("right", np.zeros((1, 1)))[0, 0]
            for state in record.line
        ]
        top.set(title="with wall control" if np.any(flux) else "bulk control alone", xlabel="")
        bottom.plot(record.time, flux)
        bottom.set(xlabel="t", ylabel=f"∂u/∂x at x = {record.simulation.grid.box[0]:g}")
    return figure


def _title(record: Record) -> str:
    error = (
        f"error {record.final_error:.3g}" if np.isfinite(record.final_error) else "no wave found"
    )
    return (
        f"{record.simulation.medium.name}, law {record.simulation.control.law}, "
        f"t = {record.last.time:g}: {error}, S = {record.score:.3g}"
    )


def _show_error(axes: Axes, record: Record) -> None:
    axes.plot(record.time, record.error, label="RMS")
    axes.plot(record.time, record.offset, linestyle="--", label="mean, ahead")
    axes.set(xlabel="t", ylabel="distance from the target", xlim=(0, record.time[-1]))
    axes.grid(alpha=0.3)
    axes.legend()


def _show_wrong_start(axes: Axes, trial: WrongStart) -> None:
    edges = np.array([trial.start[0], 0, trial.start[-1]])
    axes.fill_between(edges, -abs(edges), abs(edges), color="0.9", label="shrinks")
    for speed, end in zip(trial.mean_speeds, trial.end, strict=True):
        axes.plot(trial.start, end, marker="o", markersize=4, label=f"mean speed {speed:.2f}")
    axes.set(xlabel="offset at the start", ylabel="offset at the end")
    axes.set_title(f"against a wrong start: {trial.verdict}", fontsize="medium")
    axes.legend()
