"""The Bench page's light levels and step: typed in, or found with one button."""

import time
from functools import partial

from PyQt6.QtWidgets import QWidget

from labwave.gui.state import tasks
from labwave.gui.state.levels import keep_levels, keep_text, levels_text
from labwave.gui.state.wording import duration_text
from labwave.gui.state.workbench import Workbench
from labwave.gui.widgets.basics import button, column, label
from labwave.gui.widgets.fields import model_keys
from labwave.gui.widgets.form import Form
from labwave.settings.bench import Levels, Light, Timing

_KEYS = (*(f"light.{name}" for name in (*Levels._fields, "erase", "flash")), "timing.step_s")


class LevelControls(QWidget):
    def __init__(self, workbench: Workbench) -> None:
        super().__init__()
        self._workbench, draft = workbench, workbench.bench
        self.search = button(
            "Find the levels and the step",
            partial(tasks.find_levels, workbench),
            "Tries every level of light on the sample at once. It calibrates first if need be.",
        )
        self.light = Form(draft, ("light",), model_keys(Light, *Levels._fields))
        self.step = Form(draft, ("timing",), model_keys(Timing, "step_s"))
        self.clear = button(
            "Leave them to labwave",
            partial(draft.change_keys, dict.fromkeys(_KEYS)),
            "Empty these fields, so that their values are found on the sample",
            "link",
        )
        self.keep = button(
            "", partial(keep_levels, workbench), "So that later runs skip the search", "link"
        )
        self.found = label(role="hint")
        column(self.search, self.light, self.step, self.found, self.keep, self.clear, on=self)

    def refresh(self) -> None:
        workbench, found = self._workbench, self._workbench.found_levels
        self.search.setEnabled(not workbench.is_busy)
        has_values = any(workbench.bench.get(tuple(key.split("."))) is not None for key in _KEYS)
        self.clear.setEnabled(has_values and not workbench.is_busy)
        self.keep.setEnabled(found is not None)
        self.keep.setText(keep_text(workbench))
        values = found.table_values if found else {}
        for form in (self.light, self.step):
            for name, editor in form.editors.items():
                value = values.get(str(form.table[0]), {}).get(name)
                editor.setPlaceholderText("automatic" if value is None else f"found: {value:g}")
        text = "What is left empty will be found."
        if found and (kept := workbench.kept.levels):
            text = f"In use, as found {duration_text(time.time() - kept.time)} ago."
            self.found.setToolTip(levels_text(found))
        self.found.setText(text)
