"""experiment.toml: the wave to start from, the shape to reach, and the law."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from labwave.experiment.settings.paths import SettingsPath
from labwave.storage.settings_files import Table, load_settings

Launch = Literal["ring", "plane", "existing"]
Shape = Literal["flower", "sine", "circle", "ellipse", "polygon", "outline"]

# For each shape, the keys that it needs and the keys that it may have.
SHAPE_KEYS: dict[str, tuple[set[str], set[str]]] = {
    "flower": ({"petals", "amplitude_mm"}, {"speed_mm_per_s"}),
    "sine": ({"wavelength_mm", "amplitude_mm"}, {"speed_mm_per_s"}),
    "circle": (set(), {"size_mm"}),
    "ellipse": ({"aspect"}, {"size_mm"}),
    "polygon": ({"sides"}, {"size_mm"}),
    "outline": (set(), {"file", "points", "size_mm"}),
}


class WaveSettings(Table):
    launch: Launch | None = Field(
        None, description="How the wave starts. If not given: plane for a sine, else ring."
    )
    file: SettingsPath | None = Field(
        None, description="A saved wave, or an earlier run on this gel, to skip the measuring."
    )
    diffusion_mm2_per_s: float | None = Field(
        None, ge=0, description="Slowing by curvature (α), in place of the measured value."
    )


class TargetSettings(Table):
    shape: Shape = Field(description="The shape that the wave has at the end.")
    duration_s: PositiveFloat | Literal["auto"] = Field(
        description='Time to reach the shape, in s, or "auto" for the shortest that works.'
    )
    petals: int | None = Field(None, ge=1, le=60, description="Number of a flower's petals.")
    wavelength_mm: float | None = Field(None, gt=0, description="Wavelength of a sine, in mm.")
    amplitude_mm: float | None = Field(
        None, ge=0, description="Amplitude of a flower or sine at the end, in mm."
    )
    speed_mm_per_s: float | None = Field(
        None, description="Mean speed of a flower or sine; the free speed if not given."
    )
    aspect: float | None = Field(None, ge=1, le=20, description="Ellipse: long over short axis.")
    sides: int | None = Field(None, ge=3, le=60, description="Number of a polygon's sides.")
    file: SettingsPath | None = Field(None, description="An outline, as an SVG or CSV file.")
    points: list[tuple[float, float]] | None = Field(
        None, min_length=3, max_length=20_000, description="An outline, as [x, y] points."
    )
    size_mm: float | None = Field(
        None, gt=0, description="Longer side of the final shape's box; chosen if not given."
    )
    angle_deg: float = Field(0.0, description="Turns the shape, or shifts a sine's phase.")

    @field_validator("duration_s", mode="wrap")
    @classmethod
    def _one_message_for_duration(cls, value: Any, handler: Any) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError(f'give seconds above 0, or "auto", not {value!r}.') from None

    @model_validator(mode="after")
    def _keys_suit_shape(self) -> Self:
        needed, optional = SHAPE_KEYS[self.shape]
        every = set().union(*(first | second for first, second in SHAPE_KEYS.values()))
        given = {key for key in every if getattr(self, key) is not None}
        if missing := sorted(needed - given):
            raise ValueError(f"the shape {self.shape!r} needs {' and '.join(missing)}. Add it.")
        if unused := sorted(given - needed - optional):
            raise ValueError(f"the shape {self.shape!r} takes no {' or '.join(unused)}. Remove it.")
        if self.shape == "outline" and (self.file is None) == (self.points is None):
            raise ValueError("an outline needs either file or points.")
        return self

    @property
    def closed(self) -> bool:
        return self.shape != "sine"


class ControlSettings(Table):
    law: Literal["auto", "pinned", "band", "none"] = Field(
        "auto", description="The control law; auto is pinned on a gel. none only records."
    )
    feedback: bool = Field(False, description="Add a slow correction from the measured front.")


class ResponseSettings(Table):
    """How the medium answers to light, for a wave that was measured in a recording."""

    light: list[float] = Field(min_length=2, description="Levels of light, rising, from 0 to 1.")
    relative_speed: list[PositiveFloat] = Field(
        min_length=2, description="Speed at each level over the recorded speed; must span 1."
    )
    delay_s: float = Field(gt=0, description="How long the visible edge lags a change of light.")

    @model_validator(mode="after")
    def _falls_through_one(self) -> Self:
        light, speed = self.light, self.relative_speed
        if len(light) != len(speed):
            raise ValueError("give one relative_speed for each level of light.")
        if light != sorted(set(light)) or light[0] < 0 or light[-1] > 1:
            raise ValueError("list the levels of light in rising order, between 0 and 1.")
        if speed != sorted(set(speed), reverse=True) or not speed[0] > 1 > speed[-1]:
            raise ValueError("relative_speed must fall with light, from above 1 to below 1.")
        return self


class Experiment(Table):
    format: Literal[1] = Field(description="The format of this file.")
    wave: WaveSettings = WaveSettings()
    target: TargetSettings
    control: ControlSettings = ControlSettings()
    response: ResponseSettings | None = None

    @model_validator(mode="after")
    def _wave_suits_target(self) -> Self:
        suits = "ring" if self.target.closed else "plane"
        if self.wave.launch not in (None, suits, "existing"):
            raise ValueError(
                f"a {self.wave.launch} wave cannot become a {self.target.shape}. "
                f'Set wave.launch = "{suits}".'
            )
        return self


def load_experiment(path: Path | str) -> Experiment:
    return load_settings(Path(path), Experiment)
