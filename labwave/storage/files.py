"""What every writer needs: a file is replaced whole, and a folder is used only if it is empty."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

_LITTER = (".ds_store", "thumbs.db", "desktop.ini")
# Windows cannot rename onto a file that is open, and a virus scanner opens each for a moment.
_PAUSES_S = (0.01, 0.02, 0.05, 0.1, 0.3, 0.5)


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A new name to write to, which becomes `path` if all goes well. Raises OSError."""
    partial = path.with_name(path.name + ".partial")
    path.parent.mkdir(parents=True, exist_ok=True)
    partial.unlink(missing_ok=True)
    try:
        yield partial
        _rename(partial, path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def is_empty(folder: Path) -> bool:
    """What a file manager leaves behind does not count."""
    return all(each.name.lower() in _LITTER for each in folder.iterdir())


def _rename(partial: Path, path: Path) -> Path:
    for pause_s in _PAUSES_S:
        with contextlib.suppress(PermissionError):
            return partial.replace(path)
        time.sleep(pause_s)
    return partial.replace(path)
