"""Picks a reader by what a file holds, whatever it is called."""

from pathlib import Path

from labwave.errors import InputError
from labwave.storage.recordings.folder import open_folder
from labwave.storage.recordings.npy import open_npy
from labwave.storage.recordings.pictures import is_picture, open_picture
from labwave.storage.recordings.recording import MAX_FILE_BYTES, Recording
from labwave.storage.recordings.run import open_run_frames
from labwave.storage.recordings.tiff import is_tiff, open_tiff
from labwave.storage.recordings.video import is_video, open_video
from labwave.storage.runs.reader import is_run


def open_recording(path: Path) -> Recording:
    try:
        if not path.is_dir():
            return _open_file(path)
        if is_run(path) and (path / "frames").is_dir():
            return open_run_frames(path)
        return open_folder(path, _open_file)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its rights.") from None


def _open_file(path: Path) -> Recording:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file or folder. Check the name.")
    size = path.stat().st_size
    if not size:
        raise InputError(f"{path} is empty. Copy it again.")
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path} is above the limit of {MAX_FILE_BYTES // 2**40} TB. Split it.")
    with path.open("rb") as file:
        start = file.read(16)
    if is_tiff(start):
        return open_tiff(path)
    if start.startswith(b"\x93NUMPY"):
        return open_npy(path)
    if is_video(start):
        return open_video(path)
    if is_picture(start):
        return open_picture(path)
    raise InputError(
        f"{path} is not a recording that labwave can read. "
        "Give MP4, AVI, MOV, GIF, TIFF, .npy, a folder of images or a run's folder."
    )
