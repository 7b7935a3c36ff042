"""What labwave needs from a bench, and how it finds drivers."""

import inspect
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from labwave.errors import DeviceError, InputError, LabwaveError, did_you_mean

DriverKind = Literal["camera", "projector", "shutter", "rig"]


class Frame(NamedTuple):
    """A grey [row, column] or RGB [row, column, 3] image, timed at the middle of its exposure."""

    image: NDArray[Any]
    time_s: float


class Camera(Protocol):
    bit_depth: int

    def grab(self) -> Frame:
        """Return a frame exposed wholly after this call began."""

    def close(self) -> None: ...


class Projector(Protocol):
    shape: tuple[int, int]

    def show(self, image: NDArray[np.uint8]) -> None:
        """Show grey levels of this (rows, columns) shape, and return once they are lit."""

    def close(self) -> None: ...


class Shutter(Protocol):
    """Anything that lets light through or not: a blade, a lamp, a projector's mute."""

    def set_open(self, is_open: bool) -> None: ...

    def close(self) -> None:
        """Release the device. This does not move the blade."""


class Clock(Protocol):
    def now(self) -> float: ...

    def sleep_until(self, time_s: float) -> None: ...


class WallClock:
    """Real time. All instances agree, so a driver can stamp frames with one of its own."""

    def now(self) -> float:
        return time.perf_counter()

    def sleep_until(self, time_s: float) -> None:
        time.sleep(max(0.0, time_s - self.now()))


@dataclass
class Rig:
    camera: Camera
    projector: Projector
    clock: Clock
    shutter: Shutter | None = None


def driver_names(kind: DriverKind) -> list[str]:
    return sorted(entry_points(group=f"labwave.{kind}s").names)


def find_driver(kind: DriverKind, name: str) -> Callable[..., Any]:
    known = entry_points(group=f"labwave.{kind}s")
    if name not in known.names:
        raise InputError(
            f"{kind}.driver: there is no {kind} driver {name!r}.{did_you_mean(name, known.names)} "
            f"Installed: {', '.join(sorted(known.names))}."
        )
    try:
        driver: Callable[..., Any] = known[name].load()
    except ImportError as error:
        raise InputError(
            f"{kind}.driver: {name!r} cannot be loaded ({error}). Run `labwave doctor`."
        ) from error
    return driver


def open_driver(kind: DriverKind, name: str, options: Mapping[str, Any]) -> Any:
    """Call the driver registered as `name` with the other keys of its settings table."""
    driver = find_driver(kind, name)
    _check_options(kind, name, driver, options)
    try:
        return driver(**options)
    except LabwaveError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"[{kind}]: the driver {name!r} refused its settings: {error}") from error
    except Exception as error:
        raise DeviceError(
            f"The {kind} {name!r} did not open: {error}. Check its cable and its settings."
        ) from error


def _check_options(
    kind: DriverKind, name: str, driver: Callable[..., Any], options: Mapping[str, Any]
) -> None:
    parameters = inspect.signature(driver).parameters
    if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        return
    for key in options:
        if key not in parameters:
            raise InputError(
                f"{kind}.{key}: the driver {name!r} has no such key.{did_you_mean(key, parameters)}"
                f" It takes: {', '.join(parameters) or 'nothing'}."
            )
