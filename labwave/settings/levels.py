"""The light levels and the step as labwave found them, and how they get into a bench's file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from labwave.settings.bench import Bench, Light
from labwave.storage.settings_editing import save_settings
from labwave.storage.settings_files import read_toml

_FOUND = {"background", "min", "max", "erase", "flash"}


@dataclass(frozen=True)
class FoundLevels:
    """Light levels and a step that suit the medium on the bench.

    Attributes
    ----------
    light
        The table `[light]`: `background`, `min`, `max`, `erase` and any `flash`, as fractions of
        the projector's full output.
    step_s
        The time between control images, in s.
    """

    light: Light
    step_s: float

    @property
    def table_values(self) -> dict[str, dict[str, Any]]:
        """The keys and values, by the table of bench.toml that they belong in."""
        levels = self.light.model_dump(include=_FOUND, exclude_none=True)
        return {"light": levels, "timing": {"step_s": self.step_s}}

    @property
    def text(self) -> str:
        """The values as a user would write them, such as "light.min = 0.1"."""
        tables = self.table_values.items()
        return ", ".join(f"{name}.{k} = {v:g}" for name, table in tables for k, v in table.items())

    def applied_to(self, bench: Bench) -> Bench:
        """Put these levels and this step into a bench's settings.

        Parameters
        ----------
        bench
            The settings, which are left as they are.

        Returns
        -------
        Bench
            A copy with the levels and the step.
        """
        light = bench.light.model_copy(update=self.light.model_dump(include=_FOUND))
        timing = bench.timing.model_copy(update={"step_s": self.step_s})
        return bench.model_copy(update={"light": light, "timing": timing})

    def filling(self, bench: Bench) -> Bench:
        """The same bench, with these in place of the levels or the step that it lacks.

        :meta private:
        """
        light = bench.light if bench.light.given else self.light
        return FoundLevels(light, bench.timing.step_s or self.step_s).applied_to(bench)


def levels_of(bench: Bench) -> FoundLevels | None:
    """None unless the bench has both its levels and its step."""
    step_s = bench.timing.step_s
    return FoundLevels(bench.light, step_s) if bench.light.given and step_s else None


def rounded(value: float, digits: int = 3) -> float:
    """To so many significant digits, so that a user can type it."""
    return float(f"{value:.{digits}g}")


def write_levels(path: Path | str, found: FoundLevels) -> None:
    """Put levels and a step into a bench's file, keeping all else in it, comments too.

    Parameters
    ----------
    path
        The bench's TOML file.
    found
        What `Session.find_levels` returned.

    Raises
    ------
    InputError
        If the file cannot be read or written. It is then unchanged.
    """
    values = read_toml(Path(path))
    values.get("light", {}).pop("flash", None)  # it went with the old background
    tables = found.table_values.items()
    save_settings(Path(path), values | {name: values.get(name, {}) | new for name, new in tables})
