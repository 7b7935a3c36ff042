"""JSON files that say what they hold and in which format."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from labwave.errors import InputError, LabwaveError
from labwave.storage.files import whole_file
from labwave.storage.text import read_text

FORMAT = 1


def plain(value: Any) -> Any:
    """`value` in types that strict JSON has: arrays become lists, and NaN becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def write_document(path: Path, kind: str, content: Mapping[str, Any]) -> None:
    """Replace the file whole, so that a crash leaves the old one or the new one."""
    text = json.dumps({"format": FORMAT, "holds": kind, **plain(content)}, indent=1)
    try:
        with whole_file(path) as partial:
            partial.write_text(text + "\n", encoding="utf-8")
    except OSError as error:
        raise LabwaveError(
            f"{path} cannot be written: {error.strerror}. Free some space or choose another folder."
        ) from error


def read_document(path: Path, kind: str) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path))
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.pop("holds", None) != kind:
        raise InputError(f"{path} is not a whole labwave {kind} file. Name one that labwave saved.")
    if (number := content.pop("format", None)) != FORMAT:
        raise InputError(f"{path} has format {number!r}; this labwave reads {FORMAT}. Upgrade it.")
    return content
