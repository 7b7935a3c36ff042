"""From a settings file to a simulation."""

from collections.abc import Mapping
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from labwave.errors import InputError, did_you_mean
from labwave.storage.settings_files import check_settings, read_toml

from ..media import Medium
from .catalogue import named_medium
from .settings import CaseSettings
from .simulation import Simulation, wave_for
from .target_settings import Scene

PAPER_CASES = ("front", "flower", "boundary")


def paper_case(name: str) -> Path:
    """The settings file for one of the paper's figures."""
    if name not in PAPER_CASES:
        hint = did_you_mean(name, PAPER_CASES)
        raise InputError(f"The paper has no case {name!r}.{hint} Known: {', '.join(PAPER_CASES)}.")
    return Path(str(files("labwave.examples") / f"paper-{name}.toml"))


def load_simulation(
    path: Path,
    until: float | None = None,
    medium: Medium | None = None,
    **changes: Mapping[str, Any],
) -> Simulation:
    """`changes` replace keys of the file's tables, as in `control={"law": "none"}`.

    `until` ends the run at another time, and leaves the target's course as it is.
    """
    path = Path(path)
    values = read_toml(path)
    if medium is not None:
        values["medium"] = {"name": medium.name}
    for table, keys in changes.items():
        if isinstance(values.setdefault(table, {}), dict):
            values[table].update(keys)
    settings = check_settings(values, CaseSettings, str(path), path.parent)
    grid, control = settings.grid, settings.control
    try:
        medium = medium or named_medium(settings.medium.name, settings.medium.parameters)
        wave = wave_for(medium, grid, control)
        scene = Scene(grid.box, wave.speed, wave.width(), [])
        target = settings.target.build(scene)
        target = target if until is None else replace(target, duration=until)
        return Simulation(medium, target, grid, control, settings.output, notes=tuple(scene.notes))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
