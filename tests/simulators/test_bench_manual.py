"""The simulator's page of the manual against the code."""

import re

import numpy as np
from support.manual import DOCS

from labwave.simulators.bench import (
    GelSettings,
    ValveSettings,
)

MANUAL = DOCS / "simulator.md"


def table_row(key):
    def cell(model):
        if key not in model.model_fields:
            return "n/a"
        value = model.model_fields[key].default
        text = str(list(value) if isinstance(value, tuple) else value)
        return "unset" if value is None else text.lower()

    field = {**GelSettings.model_fields, **ValveSettings.model_fields}[key]
    return f"| `{key}` | {cell(GelSettings)} | {cell(ValveSettings)} | {field.description} |"


def test_the_manual_lists_every_setting_as_it_is():
    rows = re.findall(r"^\| `\w+` \|[^|\n]*\|[^|\n]*\|[^|\n]*\|$", MANUAL.read_text("utf-8"), re.M)
    assert set(rows) == set(map(table_row, GelSettings.model_fields | ValveSettings.model_fields))


def test_the_manuals_examples_run():
    examples, names = re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.S), {}
    for example in examples:
        exec(example, names)
    assert np.isfinite(names["offsets_mm"]).all()
    assert names["solver"].state[0].max() > 0.9
