"""Scale and timing in ImageJ, OME and plain TIFF files."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

import tifffile

from labwave.storage.recordings.recording import Known, known

_MM = {
    **dict.fromkeys(("µm", "μm", "um", "\\u00b5m", "micron", "microns", "micrometer"), 1e-3),
    "nm": 1e-6,
    "mm": 1.0,
    "cm": 10.0,
    "m": 1e3,
    "meter": 1e3,
}
_S = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("µs", "μs", "us", "usec", "\\u00b5s"), 1e-6),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
}
# Coarser than this, a resolution in centimetres is a size for printing.
_COARSEST_PLAIN_MM = 0.04


@dataclass(frozen=True)
class TiffMetadata:
    """`stamps` has a time for each frame, in units of `tick_s`, where the file gives them."""

    mm_per_px: Known | None = None
    mm_per_row: Known | None = None
    tick_s: Known | None = None
    stamps: tuple[float, ...] = ()
    channel_names: tuple[str, ...] = ()


def read_metadata(tiff: tifffile.TiffFile) -> TiffMetadata:
    """Metadata that make no sense count as absent."""
    try:
        if tiff.is_ome:
            return _ome(tiff.ome_metadata or "")
        page = tiff.pages.first
        if about := tiff.imagej_metadata:
            unit = _MM.get(str(about.get("unit", "")).lower(), 0.0)
            tick = float(about.get("finterval", 0)) * _S.get(
                str(about.get("tunit", "s")).lower(), 0
            )
            return TiffMetadata(
                *_pixel_sizes(page, unit, "the ImageJ pixel size"),
                known(tick, "the ImageJ frame interval"),
            )
        if page.resolutionunit == tifffile.RESUNIT.CENTIMETER:
            wide, high = _pixel_sizes(page, 10.0, "the TIFF resolution")
            if wide and wide.value < _COARSEST_PLAIN_MM:
                return TiffMetadata(wide, high)
    except (ValueError, TypeError, ZeroDivisionError, ElementTree.ParseError):
        pass
    return TiffMetadata()


def _pixel_sizes(page: Any, unit_mm: float, source: str) -> tuple[Known | None, Known | None]:
    across, down = (page.tags.valueof(name, (1, 0)) for name in ("XResolution", "YResolution"))
    return known(unit_mm * across[1] / across[0], source), known(
        unit_mm * down[1] / down[0], source
    )


def _ome(xml: str) -> TiffMetadata:
    pixels = ElementTree.fromstring(xml).find(".//{*}Pixels")
    if pixels is None:
        return TiffMetadata()

    def value(
        element: ElementTree.Element, name: str, units: dict[str, float], usual: str
    ) -> float:
        return float(element.get(name, "nan")) * units.get(element.get(name + "Unit", usual), 0.0)

    wide, high = (
        known(value(pixels, f"PhysicalSize{axis}", _MM, "µm"), "the OME pixel size")
        for axis in "XY"
    )
    names = tuple(channel.get("Name", "") for channel in pixels.findall("{*}Channel"))
    times: dict[int, float] = {}
    for plane in pixels.findall("{*}Plane"):
        times.setdefault(int(plane.get("TheT", 0)), value(plane, "DeltaT", _S, "s"))
    stamps = tuple(times.get(index, float("nan")) for index in range(len(times)))
    rising = all(later > earlier for earlier, later in pairwise(stamps))
    if len(stamps) > 1 and rising and len(stamps) == int(pixels.get("SizeT", 0)):
        return TiffMetadata(wide, high, Known(1.0, "the OME time stamps"), stamps, names)
    tick = known(value(pixels, "TimeIncrement", _S, "s"), "the OME time increment")
    return TiffMetadata(wide, high, tick, (), names)
