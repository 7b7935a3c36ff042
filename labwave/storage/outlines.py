"""Outlines from files: an SVG drawing or a table of points."""

from pathlib import Path

from labwave.errors import InputError
from labwave.shapes.curve import Curve
from labwave.shapes.outlines import outline_from_points
from labwave.storage.outline_svg import svg_points
from labwave.storage.outline_table import table_points
from labwave.storage.text import read_text

MAX_OUTLINE_BYTES = 4 * 2**20


def read_outline(path: Path, closed: bool | None = None) -> Curve:
    """The one outline in the file, in the file's own units, with y along the rows as drawn.

    Unless `closed` says which it is, a drawing is closed as drawn, and a table is closed if the
    way back to its first point is no more than twice its longest step.
    """
    path = Path(path)
    text = read_text(path, MAX_OUTLINE_BYTES)
    is_svg = path.suffix.lower() == ".svg" or text.lstrip().startswith("<")
    try:
        points, looks_closed = svg_points(text) if is_svg else table_points(text)
        return outline_from_points(points, looks_closed if closed is None else closed)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
