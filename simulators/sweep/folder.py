"""A sweep's folder. Each result is a file of its own, so an interruption loses none."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from labwave.errors import InputError
from labwave.storage.documents import plain, read_document, write_document
from labwave.storage.result_folder import make_new, write_rows

from .cases import Case, Sweep

NOT_RUN = "not run"
RESULTS = (
    "status", "true_error", "true_offset", "reported_error", "uncontrolled_error",
    "clipped_fraction", "speed_mm_per_s", "width_mm", "duration_s", "message", "warnings",
)  # fmt: skip


class SweepFolder:
    """`results` are by case id, and begin with those of earlier attempts."""

    def __init__(self, path: Path, sweep: Sweep) -> None:
        self.path, self.scratch, self._sweep = path, path / ".scratch", sweep
        self.results: dict[str, dict[str, Any]] = {}
        for case in sweep.cases:
            if case.problem:
                self.results[case.id] = {"status": InputError.status, "message": case.problem}
                continue
            with contextlib.suppress(InputError):  # absent or damaged: it is run again
                stored = read_document(self._file(case), "case")
                self.results[case.id] = {name: stored.get(name) for name in RESULTS}

    def keep(self, case: Case, results: dict[str, Any]) -> None:
        write_document(self._file(case), "case", results)
        self.results[case.id] = results

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "case": case.id,
                **plain(case.labels),
                **self.results.get(case.id, {"status": NOT_RUN}),
            }
            for case in self._sweep.cases
        ]

    def write_table(self) -> None:
        labels = dict.fromkeys(key for case in self._sweep.cases for key in case.labels)
        names = ["case", *sorted(labels, key=lambda key: key == "variant"), *RESULTS]
        write_rows(self.path / "sweep.csv", names, self.rows())

    def _file(self, case: Case) -> Path:
        return self.path / "cases" / f"{case.id}.json"


@contextlib.contextmanager
def open_folder(path: Path, sweep: Sweep) -> Iterator[SweepFolder]:
    """A new folder, or one that holds this sweep or a part of it."""
    about, ids = path / "sweep.json", [case.id for case in sweep.cases if not case.problem]
    if not about.is_file():
        make_new(path)
    elif not set(read_document(about, "sweep").get("cases", ())) <= set(ids):
        raise InputError(
            f"{path} holds another sweep, and labwave never overwrites results. Name a new folder; "
            "a sweep that is resumed may only gain cases."
        )
    try:
        lock = FileLock(path / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"A sweep is running in {path}. Wait for it, or stop it.") from None
    with lock:
        write_document(about, "sweep", {"settings": sweep.settings.model_dump(), "cases": ids})
        folder = SweepFolder(path, sweep)
        folder.scratch.mkdir(exist_ok=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder.scratch, ignore_errors=True)
