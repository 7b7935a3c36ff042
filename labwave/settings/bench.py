"""bench.toml: the devices, and what cannot be measured through them."""

import os
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pydantic import ConfigDict, Field, ValidationInfo, model_validator

from labwave.settings.paths import SettingsPath, beside_settings
from labwave.storage.settings_files import Table, load_settings

# Keys by which drivers name files. One that lies beside the settings file is found there.
_FILE_KEYS = ("file", "config", "producer", "adapters")


class Device(Table):
    """A driver's name. Every other key goes to that driver."""

    model_config = ConfigDict(extra="allow")

    driver: str = Field(description="The driver's name; `labwave doctor` lists them.")

    @model_validator(mode="before")
    @classmethod
    def _find_files(cls, values: Any, info: ValidationInfo) -> Any:
        if not isinstance(values, dict):
            return values
        names = {key: values[key] for key in _FILE_KEYS if isinstance(values.get(key), str)}
        paths = {key: beside_settings(Path(name), info) for key, name in names.items()}
        return values | {key: str(path) for key, path in paths.items() if os.path.exists(path)}  # noqa: PTH110 - never raises

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class Optics(Table):
    mm_per_px: float = Field(gt=0, description="Size of one camera pixel on the sample, in mm.")
    channel: Literal["auto", "red", "green", "blue"] = Field(
        "auto", description="Channel of a colour camera; auto takes blue unless it is dim."
    )
    camera_gamma: float | None = Field(
        None, ge=0.3, le=4, description="1 for a linear camera, 2.2 for a webcam; else measured."
    )
    calibration: SettingsPath | None = Field(
        None, description="A file from `labwave calibrate`, checked and reused at each run."
    )


class Levels(NamedTuple):
    background: float
    min: float
    max: float


# These stand in until the levels are found. They are bright, since only dim light starts waves.
_FIRST_LEVELS = Levels(0.6, 0.3, 0.9)
# And this until the step is found. It sets the first waits: longer suits a slower gel.
_FIRST_STEP_S = 0.5


class Light(Table):
    """Levels are linear irradiance, as a fraction of the projector's full output.

    labwave finds background, min and max if all three are left out.
    """

    background: float | None = Field(
        None, gt=0, lt=1, description="Light at rest, and after any stop; found if not given."
    )
    min: float | None = Field(
        None, ge=0, lt=1, description="Least light in which waves travel, none firing."
    )
    max: float | None = Field(
        None, gt=0, le=1, description="Most light in which waves still travel."
    )
    erase: float = Field(1.0, gt=0, le=1, description="Light that erases waves.")
    flash: float | None = Field(
        None, gt=0, le=1, description="Brief light for each frame, if the background is too dim."
    )
    imaging: Literal["projector", "lamp"] = Field(
        "projector", description="What lights the camera's frames: the projector, or another lamp."
    )

    @property
    def given(self) -> bool:
        return self.background is not None

    @property
    def levels(self) -> Levels:
        """The given levels, or else those that stand in until they are found."""
        if self.background is None or self.min is None or self.max is None:
            return _FIRST_LEVELS
        return Levels(self.background, self.min, self.max)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        missing = [key for key in Levels._fields if getattr(self, key) is None]
        if 0 < len(missing) < len(Levels._fields):
            raise ValueError(
                f"{missing[0]} is missing. Give all of background, min and max, or leave all three "
                "out, and labwave finds them."
            )
        levels = self.levels
        if self.given and not levels.min < levels.background < levels.max <= self.erase:
            raise ValueError(
                f"the levels must rise as min < background < max <= erase, but they are "
                f"{self.min}, {self.background}, {self.max} and {self.erase}."
            )
        if self.flash and not (self.given and self.flash > levels.background):
            raise ValueError(
                "flash needs a background, and must be brighter. Raise it or remove it."
            )
        if self.flash and self.imaging == "lamp":
            raise ValueError("flash has no use if a lamp lights the frames. Remove it.")
        return self


class Timing(Table):
    step_s: float | None = Field(
        None, ge=1e-3, le=600, description="Time between control images, in s; found if not given."
    )
    patience_s: float | None = Field(
        None, gt=0, description="Longest wait for a wave or for quiet; 1500 steps if not given."
    )
    device_timeout_s: float = Field(
        20.0, gt=0, description="A device call that takes longer than this has stalled."
    )

    @property
    def first_step_s(self) -> float:
        """The given step, or else one that stands in until it is found."""
        return self.step_s or _FIRST_STEP_S

    @property
    def longest_wait_s(self) -> float:
        return self.patience_s or 1500 * self.first_step_s


class MediumSettings(Table):
    kind: Literal["auto", "gel", "valve"] = Field(
        "auto", description="What lies on the bench; auto finds out, as a valve remembers light."
    )
    start_by_hand: bool = Field(
        False, description="The dark does not fire this gel, so ask for each wave at once."
    )


class Record(Table):
    frames: Literal["needed", "all"] = Field(
        "needed", description="needed keeps every control frame and enough of the free wave."
    )


class Safety(Table):
    shutter_open: bool = Field(
        True, description="The shutter's state after a run. Open suits a gel: dark starts waves."
    )


class Bench(Table):
    """The settings of a bench, as bench.toml holds them.

    Read one with `load_bench`, or build one from a dict with `Bench.model_validate`.
    docs/reference.md lists every key with its unit.

    Attributes
    ----------
    rig, camera, projector, shutter
        The drivers and their options. Give either `rig`, or `camera` and `projector`.
    optics
        The size of a camera pixel on the sample, in mm, and a saved calibration.
    light
        Levels of light, as fractions of the projector's full irradiance. Found if left out.
    timing
        The time between control images, and the longest waits, in s.
    medium
        Whether a gel or a light valve lies on the bench.
    safety
        The shutter's state after a run.
    record
        Which frames a run keeps.
    """

    format: Literal[1] = Field(description="The format of this file.")
    rig: Device | None = None
    camera: Device | None = None
    projector: Device | None = None
    shutter: Device | None = None
    optics: Optics
    light: Light = Light()
    timing: Timing = Timing()
    medium: MediumSettings = MediumSettings()
    safety: Safety = Safety()
    record: Record = Record()

    @model_validator(mode="after")
    def _one_source_of_devices(self) -> Self:
        if self.rig and (self.camera or self.projector):
            raise ValueError("give either [rig], or [camera] and [projector], not both.")
        if not self.rig and not (self.camera and self.projector):
            alone = ' To only record, give [projector] the driver "none".' if self.camera else ""
            raise ValueError(
                f"devices are missing. Add [rig], or both [camera] and [projector].{alone}"
            )
        return self

    @property
    def device_tables(self) -> dict[str, dict[str, Any]]:
        """The tables that name devices, by which a bench is locked.

        :meta private:
        """
        return self.model_dump(include={"rig", "camera", "projector", "shutter"}, exclude_none=True)

    @property
    def simulated(self) -> bool:
        """Whether `[rig]` names one of labwave's simulated benches."""
        return self.rig is not None and self.rig.driver.lower().startswith("simulated-")


def load_bench(path: Path | str) -> Bench:
    """Read and check a bench's settings.

    Parameters
    ----------
    path
        A TOML file. File names in it count from its own folder.

    Returns
    -------
    Bench
        The checked settings.

    Raises
    ------
    InputError
        If the file cannot be read, or a key is unknown, missing or out of range.
    """
    return load_settings(Path(path), Bench)
