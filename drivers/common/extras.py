"""Libraries that only some labs install."""

import importlib
import importlib.util
import warnings
from typing import Any, NamedTuple

from labwave.errors import InputError


class Extra(NamedTuple):
    name: str
    module: str

    @property
    def cure(self) -> str:
        return f'In labwave\'s folder, run: pip install ".[{self.name}]"'

    def problems(self) -> list[tuple[str, str]]:
        package = self.module.partition(".")[0]
        found = importlib.util.find_spec(package)
        cause = f"{package} is not installed. Only this driver needs it."
        return [] if found else [(cause, self.cure)]

    def load(self) -> Any:
        try:
            with warnings.catch_warnings():
                # A SWIG module warns as it loads, and crashes Python if warnings are errors.
                warnings.simplefilter("ignore")
                return importlib.import_module(self.module)
        except (ImportError, OSError) as error:
            raise InputError(f"This driver needs {self.module} ({error}). {self.cure}") from error
