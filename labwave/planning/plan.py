"""A placed target: what running, previewing, rehearsing, planning and replaying all start from."""

from dataclasses import dataclass
from math import ceil, floor, log10
from typing import Any, Self

import numpy as np
from pydantic import AliasChoices, Field

from labwave.arrays import Floats
from labwave.control.drawn_maps import Seeds
from labwave.control.laws import MediumKind
from labwave.errors import LabwaveError
from labwave.settings.experiment import KineticsSettings, LawName
from labwave.settings.target import TargetSettings
from labwave.shapes.launch_geometry import Plane, Ring
from labwave.storage.settings_files import Table


@dataclass(frozen=True)
class Limits:
    """What a front that can turn back can do: the tightest bend, and the range of c_n + D κ."""

    tightest_mm: float
    speeds_mm_per_s: tuple[float, float]
    diffusion_mm2_per_s: float


class DrawnLaunch(Table):
    """A wave that starts inside its shape, whose rounded edge is `rings_mm`.

    On a gel, the front comes from dark seeds inside the edge, at `speed_mm_per_s`.
    Each seed goes dark `induction_s` before its wave is seen, and
    `erase_light` keeps the wave out of notches. On a valve the shape is written whole.
    """

    rings_mm: list[list[tuple[float, float]]] = Field(min_length=1)
    speed_mm_per_s: float = 0.0
    seeds_mm: Seeds = Seeds(0.0, 0.0, 0.0, 0.0)
    induction_s: float = 0.0
    erase_light: float = 1.0


class Plan(Table):
    """With the measured medium, all that the control images depend on.

    `target` has the duration and the size that were chosen. The front is at the position
    `start_mm` of `geometry` when control begins. `speed_ratio` is the free speed then over the
    measured one, as a gel ages. `limits` pace the way of a front that can turn back.
    `loop_delay_s` is the time from a frame until the light that answers it has acted, and feedback
    ignores offsets below `dead_band_mm`. The front is not trusted within `distorted_mm` of a
    hidden stretch. `learnt_mm` is what earlier waves have taught. `spread_mm2` is half the
    variance by which diffusion blurs the light's effect. The images are sharpened by as much.
    """

    medium: MediumKind = "gel"
    target: TargetSettings
    geometry: Plane | Ring = Field(
        validation_alias=AliasChoices("course", "geometry"), serialization_alias="course"
    )
    start_mm: float
    law: LawName = "pinned"
    kinetics: KineticsSettings | None = None
    speed_ratio: float = 1.0
    speed_ratio_per_s: float = 0.0
    limits: Limits | None = None
    loop_delay_s: float = 0.0
    dead_band_mm: float = 0.0
    distorted_mm: float = 0.0
    drawn: DrawnLaunch | None = None
    learnt_mm: list[float] = Field([])
    spread_mm2: float = 0.0

    @property
    def drawn_launch(self) -> DrawnLaunch:
        """`drawn`, for work that cannot do without it."""
        if self.drawn is None:
            raise LabwaveError("This plan is not of a drawn launch.")
        return self.drawn

    def shift_mm(self, points: int) -> Floats:
        """How far ahead of each of the target's points the light aims."""
        return np.array(self.learnt_mm) if self.learnt_mm else np.zeros(points)

    def changed(self, **keys: Any) -> Self:
        return self.model_copy(update=keys)

    def content(self) -> dict[str, Any]:
        """As plan.json holds it."""
        return self.model_dump(mode="json", by_alias=True)


@dataclass(frozen=True)
class Placement:
    """A plan, judged. `problem` is why a run would refuse it, or None.

    `margin` is the share of the range of speeds that is left at the hardest moment.
    """

    plan: Plan
    margin: float
    problem: str | None


def three_digits(value: float, up: bool) -> float:
    """Rounded up or down, so that a user can type it."""
    if value <= 0:
        return 0.0
    digits = 2 - floor(log10(value))
    return round((ceil if up else floor)(value * 10.0**digits) / 10.0**digits, digits)
