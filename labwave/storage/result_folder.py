"""New folders for results, and the tables in them."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from labwave.errors import InputError, LabwaveError
from labwave.storage.files import is_empty, whole_file
from labwave.storage.runs.tables import TableFile


def new_run_folder(name: str, parent: Path = Path("runs")) -> Path:
    """A name that no run has yet."""
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    folders = (parent / (stem if count == 1 else f"{stem}-{count}") for count in range(1, 10**6))
    return next(folder for folder in folders if not folder.exists())


def require_new(folder: Path) -> None:
    """Refuse, before any work is done, a folder that holds something."""
    try:
        if folder.exists() and not (folder.is_dir() and is_empty(folder)):
            raise InputError(
                f"{folder} is not an empty folder, and labwave never overwrites results. "
                "Name a new one for --out."
            )
    except OSError as error:
        raise _unusable(folder, error) from None


def make_new(folder: Path) -> None:
    require_new(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unusable(folder, error) from None


def write_rows(path: Path, names: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Replace a CSV table whole. A row may leave columns out."""
    try:
        with whole_file(path) as partial, contextlib.closing(TableFile(partial, names)) as table:
            table.append([row.get(name) for name in names] for row in rows)
    except OSError as error:
        raise LabwaveError(
            f"{path} cannot be written: {error.strerror}. Close it if a spreadsheet has it open, "
            "or free some space."
        ) from error


def _unusable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"Nothing can be saved in {folder}: {error.strerror}. Name a folder that you can write to."
    )
