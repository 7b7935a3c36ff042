"""Saves a simulation, or a free wave, into a folder."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from labwave.errors import InputError, LabwaveError
from labwave.storage.documents import write_document

from ..media import Medium
from .figures import run_figure, walls_figure, wave_figure
from .free_wave import free_wave
from .movie import Movie
from .record import Record, run
from .simulation import Simulation, State
from .wrong_start import wrong_start


def unused_folder(name: str) -> Path:
    names = (Path(name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(folder for folder in names if not folder.exists())


@contextmanager
def writing_into(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}. Name another.") from None
    try:
        yield
    except OSError as error:
        raise LabwaveError(
            f"{error.filename or folder} cannot be written: {error.strerror}. "
            "Close it, free some space, or choose another folder."
        ) from error


def run_and_save(
    simulation: Simulation,
    folder: Path,
    watch: Callable[[State], None] = lambda state: None,
    beside: Record | None = None,
) -> dict[str, Any]:
    """Save figure.png, movie.gif, errors.csv and simulation.json, and return the summary.

    `beside` is a run in one dimension without wall control, to show next to this one.
    """
    with writing_into(folder):
        movie = Movie(simulation)

        def both(state: State) -> None:
            movie.add(state)
            watch(state)

        record = run(simulation, both)
        record.write_errors(folder / "errors.csv")
        movie.save(folder / "movie.gif")
        summary = {"status": "completed", **record.summary(), "warnings": simulation.warnings()}
        if not record.last.found >= 1:
            summary["warnings"].append("At the end, no wave is found along some of the target.")
        try:
            trial = wrong_start(simulation)
            summary["stability"] = trial.summary()
        except LabwaveError as error:
            trial, summary["stability"] = None, None
            summary["warnings"].append(f"A wrong start could not be tried: {error}")
        if beside is not None:
            summary["without_wall_control"] = beside.summary()
        figure = run_figure(record, trial) if beside is None else walls_figure([beside, record])
        figure.savefig(folder / "figure.png", dpi=120)
        write_document(folder / "simulation.json", "simulation", summary)
    return {**summary, "folder": folder}


def save_free_wave(medium: Medium, folder: Path) -> dict[str, Any]:
    """Save figure.png and profile.csv, and return the wave's numbers."""
    wave, names = free_wave(medium), medium.species
    header = ",".join(["distance", *names, *(f"response_{name}" for name in names)])
    table = np.vstack([wave.distance, wave.profile, wave.weights / np.gradient(wave.distance)])
    with writing_into(folder):
        np.savetxt(
            folder / "profile.csv",
            table.T,
            "%.10g",
            ",",
            header=header,
            comments="",
            encoding="utf-8",
        )
        wave_figure(medium, wave).savefig(folder / "figure.png", dpi=120)
    return {
        "medium": medium.name,
        "parameters": medium.parameters,
        "kind": wave.kind,
        "speed": wave.speed,
        "alpha": wave.alpha,
        "width": wave.width(),
        "widths": {name: wave.width(n) for n, name in enumerate(names)},
        "maxima": dict(zip(names, wave.profile.max(axis=1), strict=True)),
        "folder": folder,
    }
