"""The tables of a `labwave simulate` file. Lengths and times are in the medium's own units."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from labwave.control.forcing.kernels import KERNELS
from labwave.control.forcing.laws import CURVE_LAWS, GRAPH_LAWS
from labwave.errors import did_you_mean
from labwave.storage.settings_files import Table

from .target_settings import TargetSettings

LAWS = (*GRAPH_LAWS, "phase-general", *CURVE_LAWS, "eikonal-general", "goldstone", "none")
MAX_CELLS = 2**24
WallKind = Literal["no-flux", "periodic", "controlled"]


class MediumSettings(Table):
    name: str = Field(description="A medium of labwave, or one that a package adds.")
    parameters: dict[str, float] = Field({}, description="Those that differ from its defaults.")


class Grid(Table):
    size: Annotated[tuple[PositiveFloat, ...], Field(min_length=1, max_length=2)] = Field(
        description="[width, height] of the box, or [length] for one dimension."
    )
    spacing: PositiveFloat = Field(description="The side of a cell.")
    walls: WallKind | tuple[WallKind, WallKind] = Field(
        "no-flux", description="One kind for all walls, or [left and right, top and bottom]."
    )
    time_step: PositiveFloat | None = Field(None, description="Chosen by labwave if left out.")

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns; one dimension is one row."""
        width, height = (*self.size, self.spacing)[:2]
        return round(height / self.spacing), round(width / self.spacing)

    @property
    def box(self) -> tuple[float, float]:
        return self.shape[1] * self.spacing, self.shape[0] * self.spacing

    @property
    def wall_kinds(self) -> tuple[str, str]:
        """For the axis of the rows, and of the columns."""
        along_x, along_y = (self.walls,) * 2 if isinstance(self.walls, str) else self.walls
        return along_y if len(self.size) == 2 else "no-flux", along_x

    @model_validator(mode="after")
    def _usable(self) -> Self:
        cells = [length / self.spacing for length in self.size]
        if min(cells) < 8 or cells[0] * (*cells, 1)[1] > MAX_CELLS:
            raise ValueError(
                f"the box needs at least 8 cells a side and at most {MAX_CELLS} in all. "
                "Change the spacing."
            )
        return self


class Control(Table):
    law: str = Field("eikonal", description=f"One of {', '.join(LAWS)}.")
    kernels: tuple[str, ...] = Field(
        (), description=f"For a general law, one or one per term, of {', '.join(KERNELS)}."
    )
    actuators: tuple[str, ...] = Field((), description="The forced species; all if left out.")
    pinning: NonNegativeFloat = Field(0.0, description="The rate at which offsets are pulled in.")
    start_offset: float = Field(0.0, description="How far ahead of the target the wave starts.")
    light_range: tuple[NonNegativeFloat, PositiveFloat] | None = Field(
        None, description="For goldstone, the lamp's lowest and highest φ."
    )
    use_grid_speed: bool = Field(
        False, description="Take c as measured on this grid, in place of the exact speed."
    )

    @field_validator("law", "kernels")
    @classmethod
    def _known(cls, value: Any) -> Any:
        names, known = ([value], LAWS) if isinstance(value, str) else (value, tuple(KERNELS))
        for name in names:
            if name not in known:
                hint = did_you_mean(name, known)
                raise ValueError(f"there is no {name!r}.{hint} Known: {', '.join(known)}.")
        return value


class Output(Table):
    frames: int = Field(60, ge=1, le=500, description="Frames and errors kept after the first.")
    mark: Literal["crest", "edge"] = Field(
        "crest", description="Where a pulse is: at its crest, or its leading edge's half height."
    )


class CaseSettings(Table):
    format: Literal[1]
    medium: MediumSettings
    grid: Grid
    target: TargetSettings
    control: Control = Control()
    output: Output = Output()
