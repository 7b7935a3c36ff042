"""Reports are written whole or not at all."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from labwave.errors import InputError
from labwave.storage.files import whole_file


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A name to write to, which becomes `path` if all goes well."""
    try:
        with whole_file(path) as partial:
            yield partial
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. "
            "Free some space, or name a place that you can write to."
        ) from None


def replace_file(path: Path, content: bytes) -> Path:
    with replacing(path) as partial:
        partial.write_bytes(content)
    return path
