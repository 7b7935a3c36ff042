"""A `labwave simulate` file, run frame by frame for the window."""

from collections.abc import Iterator, Mapping
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

from labwave.arrays import Floats

from .offline.case_file import PAPER_CASES, load_simulation, paper_case
from .offline.catalogue import named_medium
from .offline.panels import control_field
from .offline.settings import LAWS, CaseSettings


class View(NamedTuple):
    """The first species and what acts on it, as [row, column]; the target's points (x, y)."""

    time: float
    field: Floats
    control_name: str
    control: Floats
    target: Floats
    error: float


class LiveSimulation:
    """The medium and the control of `settings` replace those of the file."""

    settings_model = CaseSettings
    laws = LAWS

    def __init__(self, path: Path, settings: CaseSettings | None = None) -> None:
        medium, control = None, {}
        if settings:
            medium = named_medium(settings.medium.name, settings.medium.parameters)
            control = settings.control.model_dump()
        self._simulation = simulation = load_simulation(path, medium=medium, control=control)
        self.duration, self.spacing = simulation.target.duration, simulation.grid.spacing
        self.frames, self.species = simulation.output.frames, simulation.medium.species[0]
        self.medium_parameters = dict(simulation.medium.parameters)
        profile = simulation.wave.profile[0]
        self.levels = float(np.min(profile)), float(np.max(profile))
        self.warnings = simulation.warnings()

    @staticmethod
    def cases() -> dict[str, Path]:
        """The files that come with labwave, by their titles."""
        found = {f"The paper's {name}": paper_case(name) for name in PAPER_CASES}
        for path in sorted(Path(str(files("labwave.examples"))).glob("simulate-*.toml")):
            found[f"Example: {path.stem.removeprefix('simulate-')}"] = path
        return found

    @staticmethod
    def parameters(medium: str, given: Mapping[str, float]) -> dict[str, float]:
        """Every parameter of a medium, with its value."""
        return dict(named_medium(medium, given).parameters)

    def views(self) -> Iterator[View]:
        """Nothing is computed until the next view is asked for."""
        for state in self._simulation.states():
            name, control = control_field(self._simulation, state.drive, 0)
            yield View(state.time, state.fields[0], name, control, state.target.points, state.error)
