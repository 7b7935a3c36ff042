"""A folder of images, in the order in which a person would count them."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from labwave.errors import InputError
from labwave.storage.recordings.recording import Recording, Shot

_SUFFIXES = {
    ".png", ".tif", ".tiff", ".jpg", ".jpeg", ".bmp", ".gif", ".webp", ".pgm", ".ppm", ".npy",
}  # fmt: skip
_NUMBER = re.compile(r"(\d+)")


def open_folder(path: Path, open_file: Callable[[Path], Recording]) -> Recording:
    """Subfolders are not entered. The first file gives the scale and the timing."""
    names, left_out = _series(path)
    first = open_file(path / names[0])
    if len(names) == 1:
        return first
    single = first.count <= 1
    ticks, missing = _numbering(names) if single else (None, 0)

    def read(start: int, stop: int) -> Iterator[Shot]:
        index = start if single else 0
        for name in names[index:]:
            if index >= stop:
                return
            try:
                part = open_file(path / name)
                for image, _ in part.read(0, 1 if single else stop - index):
                    if index >= start:
                        yield image, float(index if ticks is None else ticks[index])
                    index += 1
            except InputError:
                if not single:
                    raise
                recording.warn(f"{name} is damaged, and was left out.")
                index += 1

    recording = replace(first, path=path, count=len(names) if single else 0, read=read)
    if first.tick_s and first.tick_s.source.endswith(("stamps", "delays")):
        recording.tick_s = None  # those times hold within one file only
    if left_out:
        recording.warn(
            f"Images that are not named like {names[0]} were left out: "
            f"{', '.join(left_out[:3])}{' and others' if len(left_out) > 3 else ''}."
        )
    if missing:
        recording.warn(f"The files' numbers skip {missing}. Those frames were taken to be missing.")
    return recording


def natural_order(name: str) -> list[str | int]:
    return [int(part) if at % 2 else part for at, part in enumerate(_NUMBER.split(name.lower()))]


def _series(path: Path) -> tuple[list[str], list[str]]:
    """The largest set of names that differ in their numbers only, and the other images."""
    with os.scandir(path) as entries:
        names = [
            entry.name
            for entry in entries
            if Path(entry.name).suffix.lower() in _SUFFIXES
            and not entry.name.startswith(".")
            and entry.is_file()
        ]
    if not names:
        raise InputError(
            f"{path} holds no images. Name a folder of PNG, TIFF or JPEG files, or a video itself."
        )
    names.sort(key=natural_order)
    patterns = [_NUMBER.sub("#", name.lower()) for name in names]
    usual, count = Counter(patterns).most_common(1)[0]
    if count == 1:
        return names, []
    pairs = list(zip(names, patterns, strict=True))
    return [a for a, b in pairs if b == usual], [a for a, b in pairs if b != usual]


def _numbering(names: list[str]) -> tuple[list[float] | None, int]:
    """Times from a counter that mostly goes up evenly, and how many of its values are absent."""
    numbers = [natural_order(name)[1::2] for name in names]
    varying = [each for each in zip(*numbers, strict=False) if len(set(each)) > 1]
    if len(varying) == 2 and 1 < len(set(varying[1])) <= 4 < len(set(varying[0])):
        varying.reverse()
    if (
        len(varying) == 2
        and 1 < len(set(varying[0])) <= 4
        and len(set(varying[1])) * len(set(varying[0])) == len(names)
    ):
        raise InputError(
            f"{names[0]} and the files beside it look like {len(set(varying[0]))} channels or "
            "positions of each frame. Put each series in a folder of its own."
        )
    if len(varying) != 1:
        return None, 0
    steps = np.diff(np.array(varying[0], dtype=float))
    usual = np.median(steps)
    # Minutes and seconds in a name jump by 41, and are no sign of missing frames.
    if (
        usual <= 0
        or np.mean(steps == usual) < 0.7
        or np.any(steps % usual)
        or steps.max() > 20 * usual
        or steps.min() <= 0
    ):
        return None, 0
    ticks = np.r_[0, np.cumsum(steps / usual)]
    return ticks.tolist(), int(ticks[-1]) + 1 - len(names)
