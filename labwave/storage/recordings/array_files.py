"""Files of arrays: NumPy's .npy and .npz, MATLAB's MAT, and HDF5. Nothing is unpickled."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from labwave.arrays import Image
from labwave.errors import InputError, did_you_mean
from labwave.storage.recordings.arrays import Array, open_array
from labwave.storage.recordings.file_names import natural_order
from labwave.storage.recordings.recording import (
    Recording,
    TimeAxis,
    Wanted,
    check_frame_size,
    known,
    listed,
    unreadable,
)

HDF5_MARK = b"\x89HDF\r\n\x1a\n"
# A group with this many images of one size is a movie. Fewer are more likely unrelated pictures.
_FEWEST_FRAMES_IN_A_GROUP = 4


def open_npy(path: Path, wanted: Wanted) -> Recording:
    formats = np.lib.format
    with path.open("rb") as file:
        is_first_version = formats.read_magic(file) == (1, 0)
        header = (
            formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
        )
        shape, by_columns, dtype = header(file)
        offset = file.tell()
    stored_bytes = path.stat().st_size - offset
    is_cut = dtype.kind != "O" and stored_bytes < math.prod(shape) * dtype.itemsize
    if is_cut:
        if len(shape) > 2:
            check_frame_size(path, *shape[1:3])
        shape = (stored_bytes // (math.prod(shape[1:]) * dtype.itemsize), *shape[1:])
        if by_columns or len(shape) < 3 or not shape[0]:
            raise unreadable(path, "a NumPy array")

    def take(slices: tuple[slice, ...]) -> Image:
        # Mapped anew each time, so that memory does not grow with what has been read.
        whole = np.memmap(path, dtype, "r", offset, shape, "F" if by_columns else "C")
        return np.array(whole[slices])

    array = Array(shape, dtype, take, 0 if by_columns else -1)
    recording = open_array(path, array, wanted.time_axis, "first")
    if is_cut:
        recording.warn_cut_short(recording.count)
    return recording


def open_npz(path: Path, wanted: Wanted) -> Recording:
    arrays = {}
    # Given a path, NumPy leaves the file open if the archive is damaged.
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        for name in archive.files:
            try:
                arrays[name] = _in_memory(archive[name])
            except ValueError:  # pickled objects
                continue
    return _open(path, arrays, _pick(path, arrays, wanted), wanted, "first")


def open_mat(path: Path, wanted: Wanted) -> Recording:
    """The formats before 7.3, which are read whole. They hold at most 2 GB a variable."""
    from scipy.io import loadmat

    def arrays(name: str, value: Any) -> Iterator[tuple[str, Array]]:
        if not isinstance(value, np.ndarray):
            return
        fields = value.dtype.names or ()
        if fields and value.size == 1:
            for field in fields:
                yield from arrays(f"{name}.{field}", value[field].item())
        elif "cdata" in fields or value.dtype.kind == "O":  # getframe's movie, or a cell of images
            frames = list((value["cdata"] if fields else value).flat)
            if len({np.shape(frame) for frame in frames}) == 1 and np.ndim(frames[0]) in (2, 3):
                yield name, _in_memory(np.stack(frames, axis=-1))
        else:
            yield name, _in_memory(value)

    with path.open("rb") as file:
        variables = loadmat(file)
    found = dict(each for name, value in variables.items() for each in arrays(name, value))
    return _open(path, found, _pick(path, found, wanted), wanted, "last")


def open_hdf5(path: Path, wanted: Wanted, is_matlab: bool = False) -> Recording:
    """MATLAB's format 7.3 is HDF5 with the axes in reverse order."""
    import h5py

    def reader(names: list[str], is_group: bool) -> Any:
        def take(slices: tuple[slice, ...]) -> Image:
            with h5py.File(path, "r", locking=False) as file:
                if is_group:
                    return np.array([file[name][slices[1:]] for name in names[slices[0]]])
                data = file[names[0]]
                return np.asarray(data[slices[::-1]].T if is_matlab else data[slices])

        return take

    arrays: dict[str, Array] = {}
    groups: dict[tuple[str, tuple[int, ...]], list[str]] = {}

    def note(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape and not name.startswith("#"):
            shape = item.shape[::-1] if is_matlab else item.shape
            arrays[name] = Array(shape, item.dtype, reader([name], False), 0 if is_matlab else -1)
            if not is_matlab and (len(shape) == 2 or shape[2:] == (3,)):
                groups.setdefault((name.rpartition("/")[0], shape), []).append(name)

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(note)
        stacked = {}
        for (group, shape), names in groups.items():
            if len(names) >= _FEWEST_FRAMES_IN_A_GROUP:
                take = reader(sorted(names, key=natural_order), True)
                stacked[group or "/"] = Array((len(names), *shape), arrays[names[0]].dtype, take)
                arrays = {name: arrays[name] for name in arrays.keys() - set(names)}
        name = _pick(path, arrays | stacked, wanted)
        if name in stacked:
            wanted = wanted._replace(time_axis="first")
        elif unknown := _unknown_filters(file[name]):
            raise InputError(
                f"{path}: {name} is compressed with a plug-in of HDF5 (number {unknown[0]}) that "
                "is not installed. Save it again with gzip, or with no compression."
            )
        size_um = np.ravel(file[name].attrs.get("element_size_um", ()))
    recording = _open(path, arrays | stacked, name, wanted, "last" if is_matlab else "first")
    if size_um.dtype.kind in "fiu" and len(size_um) > 1 and size_um[-2:].min() > 0:
        recording.mm_per_px = known(float(size_um[-1]) / 1000, "the array's element_size_um")
        recording.pixel_aspect = float(size_um[-1] / size_um[-2])
    return recording


def _unknown_filters(dataset: Any) -> list[int]:
    import h5py

    settings = dataset.id.get_create_plist()
    codes = (settings.get_filter(at)[0] for at in range(settings.get_nfilters()))
    return [code for code in codes if not h5py.h5z.filter_avail(code)]


def _in_memory(values: Image) -> Array:
    return Array(values.shape, values.dtype, values.__getitem__)


def _movies(arrays: Mapping[str, Array]) -> list[str]:
    """The arrays of three or more axes, the largest first; failing those, the images."""
    for fewest_axes in (3, 2):
        names = [
            name
            for name, array in sorted(arrays.items())
            if array.dtype.kind in "buif" and sum(size > 1 for size in array.shape) >= fewest_axes
        ]
        if names:
            return sorted(names, key=lambda name: -math.prod(arrays[name].shape))
    return []


def _pick(path: Path, arrays: Mapping[str, Array], wanted: Wanted) -> str:
    movies = _movies(arrays)
    if wanted.dataset is not None and (name := wanted.dataset.strip("/") or "/") in arrays:
        return name
    if not movies:
        raise InputError(
            f"{path} holds no array of images. Save the movie as one array of real numbers."
        )
    if wanted.dataset is not None:
        raise InputError(
            f"--dataset {wanted.dataset!r} is not in {path}."
            f"{did_you_mean(wanted.dataset, arrays)} Give one of {listed(movies)}."
        )
    return movies[0]


def _open(
    path: Path, arrays: Mapping[str, Array], name: str, wanted: Wanted, usual: TimeAxis
) -> Recording:
    recording = open_array(path, arrays[name], wanted.time_axis, usual)
    if wanted.dataset is None and (others := _movies(arrays)[1:]):
        recording.warn(
            f"The file's largest array, {name}, was read. --dataset picks another: "
            f"{listed(others)}."
        )
    return recording
