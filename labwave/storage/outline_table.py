"""Points from a table of x and y, as spreadsheets, Fiji and people write one."""

import csv
import math
import re

import numpy as np

from labwave.arrays import Floats
from labwave.errors import InputError

MAX_POINTS = 100_000

_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_AXIS = re.compile(r"#?\s*([xy])(?![a-z0-9]).*", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#\S*[!?]|#N/?[AVD]|###+")
Row = tuple[int, list[str]]


def table_points(text: str) -> tuple[Floats, bool]:
    """The points, and whether they look like a closed outline."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"\xa0')]
    if len(lines) > MAX_POINTS:
        raise InputError(f"it has over {MAX_POINTS} rows. Keep fewer points.")
    separator = _separator([line for _, line in lines if not line.lstrip().startswith("#")])
    rows = [(number, _cells(number, line, separator)) for number, line in lines]
    first = next((k for k, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if first is None:
        raise InputError("it holds no points. Give each a row with two numbers, x and y.")
    data = [row for row in rows[first:] if not _is_comment(row[1])]
    columns, width = _columns(rows[:first], data)
    points = np.array([_point(row, columns, width) for row in data])
    if len(points) < 3 or np.abs(points).max() > 1e100:
        return points, False
    longest = np.hypot(*np.diff(points, axis=0).T).max()
    return points, bool(np.hypot(*(points[-1] - points[0])) < 1.999 * longest)


def _separator(lines: list[str]) -> str | None:
    """Whatever splits most lines, with commas last as they may be decimal; None for spaces."""
    sample = lines[-50:]
    for mark in ";\t|":
        if 2 * sum(mark in line.strip() for line in sample) > len(sample):
            return mark
    spaced = sum(_is_data(line.split()) and ", " not in line for line in sample)
    return None if 2 * spaced > len(sample) else ","


def _cells(number: int, line: str, separator: str | None) -> list[str]:
    line = line.replace("\N{MINUS SIGN}", "-")
    if separator is None:
        return line.split() or [""]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise InputError(f"line {number} is not a row of a table. Is it the right file?") from None
    cells = [cell.strip() for cell in cells]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cells[0])


def _is_data(cells: list[str]) -> bool:
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    return numbers >= 2 and 2 * numbers >= sum(map(bool, cells)) and not _is_comment(cells)


def _columns(above: list[Row], data: list[Row]) -> tuple[list[int], int]:
    """Which cells hold x and y, and the most cells that a row may have."""
    for k, (_, cells) in reversed(list(enumerate(above))):
        axes = [match[1].lower() if (match := _AXIS.fullmatch(cell)) else "" for cell in cells]
        if axes.count("x") == axes.count("y") == 1:
            _refuse_lost_points(above[k + 1 :])
            unnamed = cells[0] == "#" and len(data[0][1]) < len(cells)
            return [axes.index(axis) - unnamed for axis in "xy"], len(cells)
    _refuse_lost_points([row for row in above if not row[1][0][:4].isalpha()])
    number, cells = data[0]
    filled = [k for k, cell in enumerate(cells) if cell]
    if len(filled) != 2:
        raise InputError(
            f"line {number} has {len(filled)} values. Name two columns x and y in a row above, "
            "and put semicolons between numbers that have decimal commas."
        )
    return filled, len(cells)


def _refuse_lost_points(rows: list[Row]) -> None:
    """A first point with a slip in it must not pass for a title."""
    for number, cells in rows:
        if any(map(_NUMBER.fullmatch, cells)) and not _is_comment(cells):
            raise InputError(f"line {number} needs two numbers, x and y. Mend or remove it.")


def _point(row: Row, columns: list[int], width: int) -> list[float]:
    number, cells = row
    if len(cells) > width:
        raise InputError(
            f"line {number} has {len(cells)} values, not {width}. Remove the rest, or put "
            "semicolons between numbers that have decimal commas."
        )
    values = []
    for axis, column in zip("xy", columns, strict=True):
        cell = cells[column] if column < len(cells) else ""
        if not _NUMBER.fullmatch(cell) or not math.isfinite(value := float(cell.replace(",", "."))):
            raise InputError(
                f"line {number} has {cell[:30]!r} for {axis}. Write a plain number, "
                "or remove the line."
            )
        values.append(value)
    return values
