"""The tables and documents that `labwave measure --out` writes."""

import contextlib
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labwave.errors import InputError, LabwaveError
from labwave.measure.footage.result import Measurement
from labwave.storage.documents import write_document
from labwave.storage.runs.tables import TableFile
from labwave.storage.wave_file import save_wave

FIGURE = "figure.png"
FILES = ("wave.json", "measurement.json", "profile.csv", "speeds.csv", "speed_map.csv", FIGURE)


def claim_folder(folder: Path) -> None:
    """Refuse, before any work is done, a folder that is unwritable or holds earlier results."""
    try:
        if taken := [name for name in FILES if (folder / name).exists()]:
            raise InputError(
                f"{folder} already holds {taken[0]}, and labwave never overwrites results. "
                "Name another folder for --out."
            )
        with tempfile.TemporaryFile(dir=next(each for each in _upwards(folder) if each.exists())):
            pass
    except OSError as error:
        raise InputError(
            f"Nothing can be saved in {folder}: {error.strerror}. Name a folder for --out that "
            "you can write to."
        ) from None


def save_measurement(
    folder: Path,
    measured: Measurement,
    summary: Mapping[str, Any],
    corner_px: tuple[int, int] = (0, 0),
    first_frame: int = 0,
) -> None:
    """Tables are in the pixels and frames of the whole recording; `summary` gives the scales."""
    claim_folder(folder)
    mm, seconds = summary["mm_per_px"], summary["s_per_frame"]
    wave = measured.as_wave(mm or 1.0, seconds or 1.0)
    save_wave(folder / "wave.json", wave, "mm" if mm else "px", "s" if seconds else "frame")
    write_document(folder / "measurement.json", "measurement", summary)
    profile, patches, speeds = measured.profile, measured.patches, measured.speed_map
    stride = max(1, round(speeds.resolution_px / 2))
    rows, columns = (
        np.argwhere(np.isfinite(speeds.speed_px_per_frame[::stride, ::stride])).T * stride
    )
    tables: dict[str, dict[str, ArrayLike]] = {
        "profile": {
            "distance_px": profile.distance_px,
            **({"distance_mm": wave.distance_mm} if mm else {}),
            "height": profile.height,
            "spread": profile.spread,
        },
        "speeds": {
            "frame": [first_frame + patch.time for patch in patches],
            "x_px": [corner_px[0] + patch.arc.x for patch in patches],
            "y_px": [corner_px[1] + patch.arc.y for patch in patches],
            "direction_deg": [np.degrees(patch.arc.angle) % 360 for patch in patches],
            "curvature_per_px": [patch.curvature for patch in patches],
            "speed_px_per_frame": [patch.speed for patch in patches],
            "uncertainty_px_per_frame": [patch.speed_uncertainty for patch in patches],
        },
        "speed_map": {
            "x_px": corner_px[0] + columns,
            "y_px": corner_px[1] + rows,
            "speed_px_per_frame": speeds.speed_px_per_frame[rows, columns],
            "direction_deg": np.degrees(speeds.direction_rad[rows, columns]) % 360,
        },
    }
    for name, table in tables.items():
        _write_table(folder / f"{name}.csv", table)


def _upwards(folder: Path) -> Iterator[Path]:
    yield folder.absolute()
    yield from folder.absolute().parents


def _write_table(path: Path, columns: Mapping[str, ArrayLike]) -> None:
    cells = [[float(f"{each:.7g}") for each in np.ravel(column)] for column in columns.values()]
    try:
        with contextlib.closing(TableFile(path, list(columns))) as table:
            table.append(zip(*cells, strict=True))
    except OSError as error:
        raise LabwaveError(
            f"{path} cannot be written: {error.strerror}. Free some space or choose another folder."
        ) from error
