"""The frames of one of labwave's own runs."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from labwave.errors import InputError
from labwave.storage.recordings.recording import COLOURS, Known, Recording, Shot, known
from labwave.storage.runs.reader import open_run


def open_run_frames(path: Path) -> Recording:
    """By default the longest stretch in which the wave ran free, under even light."""
    run = open_run(path)
    frames = run.frames
    if not len(frames):
        raise InputError(f"The run in {path} has no frames. Measure another.")
    indices = frames.indices

    def read(start: int, stop: int) -> Iterator[Shot]:
        for index in indices[(indices >= start) & (indices < stop) & np.isfinite(frames.time_s)]:
            yield frames[index]

    recording = Recording(
        path,
        int(indices[-1]) + 1,
        read,
        known(run.mm_per_px, "the run's settings"),
        Known(1.0, "the run's time stamps"),
        channel_names=COLOURS if frames[-1].image.ndim == 3 else (),
    )
    phases = groupby(zip(indices.tolist(), frames.phase, strict=True), key=lambda each: each[1])
    if free := [[index for index, _ in group] for phase, group in phases if phase == "free"]:
        longest = max(free, key=len)
        recording.usual = range(longest[0], longest[-1] + 1)
    else:
        recording.warn("The run has no free wave, so projected patterns may show in its frames.")
    return recording
