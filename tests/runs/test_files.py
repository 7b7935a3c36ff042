from pathlib import Path

import pytest

from labwave.errors import LabwaveError
from labwave.storage import files
from labwave.storage.documents import read_document, write_document


def hold_open(monkeypatch, refusals):
    """As on Windows, where a file that another program has open cannot be replaced."""
    replace, left = Path.replace, iter(range(refusals))

    def refusing(self, target):
        if next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(files.time, "sleep", lambda _: None)


def test_a_file_that_is_held_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    write_document(path := tmp_path / "wave.json", "wave", {"speed": 1})
    hold_open(monkeypatch, refusals=3)
    write_document(path, "wave", {"speed": 2})
    assert read_document(path, "wave") == {"speed": 2}


def test_a_file_that_stays_held_is_kept_as_it_was(tmp_path, monkeypatch):
    write_document(path := tmp_path / "wave.json", "wave", {"speed": 1})
    hold_open(monkeypatch, refusals=100)
    with pytest.raises(LabwaveError, match="Access is denied"):
        write_document(path, "wave", {"speed": 2})
    assert read_document(path, "wave") == {"speed": 1}
    assert list(tmp_path.iterdir()) == [path]
