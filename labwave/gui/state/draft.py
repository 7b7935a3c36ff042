"""A settings file while it is being edited. It may be wrong for a while."""

import os
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from labwave.errors import InputError
from labwave.storage.settings_editing import save_settings
from labwave.storage.settings_files import check_settings, read_toml
from labwave.storage.text import read_text

Settings = TypeVar("Settings", bound=BaseModel)
Keys = tuple[str | int, ...]
UNSAVED, _SOURCE = "unsaved-", "settings"


class Draft(Generic[Settings]):
    """`settings` is None while there are `problems`, which are listed by their dotted keys.

    `values` is replaced, never changed, so that `is` tells whether anything has happened.
    """

    def __init__(self, model: type[Settings]) -> None:
        self._model = model
        self.settings: Settings | None = None
        self.problems: dict[str, str] = {}
        self.start({})

    def start(self, values: dict[str, Any], text: str = "", folder: Path | None = None) -> None:
        """Begin anew, with no file of its own. `text` lends its comments to the first save."""
        self.path: Path | None = None
        self._text, self._folder = text, (folder or Path()).absolute()
        self._past: list[dict[str, Any]] = []
        self._future: list[dict[str, Any]] = []
        self._gesture: object = None
        self._saved = values
        self._take(values)

    def load(self, path: Path, as_example: bool = False) -> None:
        """A file that `labwave run` would refuse is refused, unless the window left it so."""
        values = read_toml(path)
        if not path.name.startswith(UNSAVED):
            check_settings(values, self._model, str(path), path.parent)
        self.start(values, read_text(path), path.parent)
        self.path = None if as_example else path.absolute()

    def save(self, path: Path) -> None:
        values = self._seen_from(path.absolute().parent)
        self._text = save_settings(path, values, self._text)
        if values != self.values:  # earlier steps name their files from the old folder
            self._past, self._future = [], []
        self.path, self._folder, self._saved = path.absolute(), path.absolute().parent, values
        self._take(values)

    def save_copy(self, path: Path) -> None:
        path.unlink(missing_ok=True)
        save_settings(path, self._seen_from(path.parent), self._text)

    @property
    def is_saved(self) -> bool:
        return self.values == self._saved

    @property
    def problem(self) -> str:
        return " ".join(f"{key}: {text}" if key else text for key, text in self.problems.items())

    def checked(self) -> Settings:
        if self.settings is None:
            raise InputError(self.problem)
        return self.settings

    def get(self, keys: Keys, default: Any = None) -> Any:
        value: Any = self.values
        try:
            for key in keys:
                value = value[key]
        except (KeyError, IndexError, TypeError):
            return default
        return value

    def change(self, table: Keys, changes: Mapping[str, Any], gesture: object = None) -> None:
        """None removes a key. Changes with the same `gesture` are undone as one."""
        values = deepcopy(self.values)
        inner: Any = values
        for key in table:
            if isinstance(key, str) and not isinstance(inner.get(key), dict | list):
                inner[key] = {}
            inner = inner[key]
        for key, value in changes.items():
            if value is None:
                inner.pop(key, None)
            else:
                inner[key] = value
        if values != self.values:
            if gesture is None or gesture is not self._gesture:
                self._past.append(self.values)
            self._future, self._gesture = [], gesture
            self._take(values)

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def undo(self) -> None:
        self._move(self._past, self._future)

    def redo(self) -> None:
        self._move(self._future, self._past)

    def _move(self, source: list[dict[str, Any]], sink: list[dict[str, Any]]) -> None:
        if source:
            sink.append(self.values)
            self._gesture = None
            self._take(source.pop())

    def _take(self, values: dict[str, Any]) -> None:
        self.values, self.problems = values, {}
        try:
            settings = check_settings(values, self._model, _SOURCE, self._folder)
        except InputError as error:
            self.settings = None
            for line in str(error).splitlines():
                where, _, text = line.removeprefix(_SOURCE).partition(": ")
                self.problems[where.removeprefix(", ")] = text
        else:
            self.settings = self.settings if settings == self.settings else settings

    def _seen_from(self, folder: Path) -> dict[str, Any]:
        """The values, with each file's name still leading to that file from another folder."""

        def moved(value: Any, checked: Any) -> Any:
            if isinstance(checked, Path) and not Path(value).expanduser().is_absolute():
                whole = Path(os.path.normpath(checked))
                return (whole.relative_to(folder) if folder in whole.parents else whole).as_posix()
            if isinstance(value, dict) and isinstance(checked, dict):
                return {key: moved(each, checked.get(key)) for key, each in value.items()}
            if isinstance(value, list) and isinstance(checked, list):
                return [moved(*pair) for pair in zip(value, checked, strict=True)]
            return value

        if folder == self._folder or self.settings is None:
            return self.values
        return dict(moved(self.values, self.settings.model_dump()))
