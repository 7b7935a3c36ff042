"""Video files, through OpenCV's FFmpeg."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2

from labwave.storage.recordings.cut_video import open_cut_video
from labwave.storage.recordings.recording import (
    COLOURS,
    Recording,
    Shot,
    check_frame_size,
    known,
)

_MP4_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip")
_OTHER_STARTS = (b"\x1a\x45\xdf\xa3", b"\x30\x26\xb2\x75", b"\x00\x00\x01\xba", b"OggS", b"FLV")
_DEEP_GREYS = {int.from_bytes(b"Y1\0" + bytes([bits]), "little") for bits in (10, 12, 14, 16)}
_FAILURES_AT_THE_END = 5


def is_video(start: bytes) -> bool:
    """By content: FFmpeg would also follow a playlist to other files, whatever its name."""
    return start[4:8] in _MP4_BOXES or start[8:12] == b"AVI " or start.startswith(_OTHER_STARTS)


def open_video(path: Path) -> Recording:
    with _capture(path) as capture:
        if not capture.isOpened():
            return open_cut_video(path)
        rows, columns = (
            int(capture.get(key)) for key in (cv2.CAP_PROP_FRAME_HEIGHT, cv2.CAP_PROP_FRAME_WIDTH)
        )
        count = max(int(capture.get(cv2.CAP_PROP_FRAME_COUNT)), 0)
        rate = capture.get(cv2.CAP_PROP_FPS)
        deep = int(capture.get(cv2.CAP_PROP_CODEC_PIXEL_FORMAT)) in _DEEP_GREYS
    check_frame_size(path, rows, columns)
    tick = known(1 / rate if rate else None, "the video's frame rate and time stamps")

    def read(start: int, stop: int) -> Iterator[Shot]:
        with _capture(path) as capture:
            if deep:
                capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)
            index, time = 0, -1.0
            # Seeking is not exact in every container, so earlier frames are decoded and dropped.
            while index < stop and any(capture.grab() for _ in range(_FAILURES_AT_THE_END)):
                stamp = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000 * rate
                time = stamp if stamp > time else time + 1
                if index >= start:
                    decoded, image = capture.retrieve()
                    if not decoded:
                        break
                    yield (
                        (image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2RGB)),
                        time,
                    )
                index += 1
        if index < stop and max(index, time + 1) < count - 1.5:
            recording.warn_cut_short(index)

    names = () if deep else COLOURS
    recording = Recording(path, count, read, None, tick, is_playback_rate=True, channel_names=names)
    return recording


@contextmanager
def _capture(path: Path) -> Iterator[cv2.VideoCapture]:
    # Damage is reported in our own words, not once for each frame by the decoder.
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    level = cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    capture = cv2.VideoCapture(str(path.resolve()), cv2.CAP_FFMPEG)
    try:
        yield capture
    finally:
        capture.release()
        cv2.utils.logging.setLogLevel(level)
