"""Opens what the user chose, and saves their settings."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PyQt6.QtWidgets import QWidget

from labwave.errors import InputError, LabwaveError
from labwave.gui.state.context import Context
from labwave.gui.state.worker import Job
from labwave.gui.widgets.dialogs import ask, ask_path

if TYPE_CHECKING:
    from labwave.experiment.settings import Bench, Experiment
    from labwave.gui.state.draft import Draft
    from labwave.gui.state.workbench import Workbench

_EXAMPLES = {"gel": ("bench.toml", "flower.toml"), "valve": ("valve-bench.toml", "letter-c.toml")}
_EXAMPLE_VALUES = (
    "Choose your devices and connect. Then set the scale, the light levels and the step: "
    "those shown are only examples."
)
_SETTINGS = "Settings (*.toml)"


def _load_libraries() -> None:
    for name in ("labwave.gui.state.workbench", "labwave.experiment.hands_on.design"):
        import_module(name)


class Sources:
    """The numerical libraries load while the first page is in view; choices wait for them."""

    def __init__(
        self, context: Context, window: QWidget, take: Callable[[str, Path], None]
    ) -> None:
        self._context, self._window, self._take = context, window, take
        self.loaded: Workbench | None = None
        self._waiting: list[Callable[[], object]] = []
        self.is_abandoned = False
        self.loader = context.worker("loader")
        self.loader.submit(Job("Loading", "start", _load_libraries, self._ready))

    @property
    def workbench(self) -> "Workbench":
        assert self.loaded is not None, "use when_loaded"
        return self.loaded

    def when_loaded(self, action: Callable[[], object]) -> None:
        if self.loaded:
            action()
        else:
            self._waiting = [action]

    def simulated(self, kind: str) -> None:
        from labwave.experiment.settings.demo import example

        def begin() -> None:
            bench, experiment = _EXAMPLES[kind]
            self.begin_anew()
            self.workbench.bench.load(example(bench), as_example=True)
            self.workbench.experiment.load(example(experiment), as_example=True)
            self.workbench.connect()
            self._context.go("bench")

        if (opened := self.workbench.open_bench) and not opened.simulated:
            question = "Your bench is open. Close it, and forget what was measured on it?"
            ask(self._window, question, "Close the bench", "Keep it open", begin)
        else:
            begin()

    def adopt(self, bench: "Bench", experiment: "Experiment") -> None:
        """Work with settings that come from no file."""
        self.begin_anew()
        for draft, given in (
            (self.workbench.bench, bench),
            (self.workbench.experiment, experiment),
        ):
            draft.start(given.model_dump(mode="json", exclude_defaults=True, exclude_none=True))

    def real(self) -> None:
        """The real bench that was last used, or else a new one. Nothing opens until it is asked."""
        import tomllib

        from labwave.experiment.settings.templates import bench_template

        if self.workbench.is_chosen and not self._is_simulated:
            self._context.go("bench")
            return
        self.begin_anew()
        last, bench = Path(self._context.memory.get("real_bench")), self.workbench.bench
        values = tomllib.loads(bench_template())
        bench.start({key: value for key, value in values.items() if key != "rig"})
        if last.is_file():
            try:
                bench.load(last)
            except InputError as error:
                self._context.fail("bench", error)
        else:
            self._context.tell("bench", "warning", _EXAMPLE_VALUES)
        self._first_experiment()
        self._context.go("bench")

    def open(self, path: Path) -> None:
        """Settings, an outline, a run or a recording: whichever it is."""
        from labwave.storage.runs.reader import is_run

        if not path.exists():
            raise InputError(f"{path} is no longer there. It was moved or deleted.")
        if path.suffix.lower() == ".toml":
            self._open_settings(path)
        elif is_run(path):
            self._take("review", path)
        elif is_run(path.parent):
            self._take("review", path.parent)
        elif path.suffix.lower() in (".svg", ".csv", ".txt"):
            if not self.workbench.is_chosen:
                raise InputError(f"Choose a bench first, and then drop {path.name} on its picture.")
            self._take("design", path)
        else:
            self._take("recording", path)

    def ask_open(self) -> None:
        ask_path(self._window, "Open settings", self._context.open, kinds=f"{_SETTINGS};;All (*)")

    def save(
        self, name: str, elsewhere: bool = False, then: Callable[[], None] | None = None
    ) -> None:
        """`name` is bench or experiment."""
        draft: Draft[Any] = getattr(self.workbench, name)

        def write(path: Path) -> None:
            draft.checked()
            draft.save(path)
            self._remember(name, path)
            self._context.status = f"Saved {path}."
            if then:
                then()

        draft.checked()
        if draft.path and not elsewhere and draft.path.parent != self._context.memory.folder:
            write(draft.path)
        else:
            start = Path.cwd() / f"{name}.toml"
            ask_path(self._window, f"Save the {name}", write, "save", _SETTINGS, start)

    def save_both(self) -> None:
        self.save("bench", then=partial(self.save, "experiment"))

    def keep_unsaved(self) -> None:
        """Edits that were never saved stay among the recent files, so that none is lost."""
        for name in ("bench", "experiment") if self.loaded and self.loaded.is_chosen else ():
            draft = getattr(self.loaded, name)
            if not draft.is_saved:
                kind = "simulated-" if name == "bench" and self._is_simulated else ""
                with suppress(LabwaveError, OSError):
                    draft.save_copy(
                        path := self._context.memory.folder / f"unsaved-{kind}{name}.toml"
                    )
                    self._remember(name, path)

    def begin_anew(self) -> None:
        if self.workbench.is_doing("Running"):
            raise InputError("A run is going on. Stop it before you choose another bench.")
        self.keep_unsaved()
        self.workbench.forget()
        self._context.messages.clear()
        self.workbench.is_chosen = True

    @property
    def _is_simulated(self) -> bool:
        return str(self.workbench.bench.get(("rig", "driver"))).startswith("simulated-")

    def _ready(self, _: None) -> None:
        from labwave.gui.state.workbench import Workbench

        if self.is_abandoned:
            return
        self.loaded = Workbench(self._context)
        while self._waiting:
            self._waiting.pop()()

    def _open_settings(self, path: Path) -> None:
        from labwave.experiment.settings import Bench, Experiment
        from labwave.gui.state.draft import Draft
        from labwave.storage.settings_files import read_toml

        tables, workbench = read_toml(path), self.workbench
        if "grid" in tables:
            self._take("simulation", path)
        elif "target" in tables:
            Draft(Experiment).load(path)
            if not workbench.is_chosen:
                self.simulated("gel")
                self._context.status = "No bench was open, so this is on the simulated gel."
            self.keep_unsaved()
            workbench.experiment.load(path)
            self._remember("experiment", path)
            self._context.go("design")
        elif tables.keys() & {"rig", "camera", "projector", "optics", "light"}:
            had_experiment = workbench.is_chosen
            Draft(Bench).load(path)  # a bad file must not close the bench that is open
            self.begin_anew()
            workbench.bench.load(path)
            self._remember("bench", path)
            if not had_experiment:
                self._first_experiment()
            if workbench.bench.settings and workbench.bench.settings.simulated:
                workbench.connect()
            self._context.go("bench")
        else:
            raise InputError(f"{path} has no [target], [optics] or [grid]. Is it labwave's?")

    def _first_experiment(self) -> None:
        """A small flower at whatever pace suits the sample, since nothing is known of it."""
        target = {"shape": "flower", "petals": 5, "amplitude_mm": 0.3, "duration_s": "auto"}
        self.workbench.experiment.start({"format": 1, "target": target})

    def _remember(self, name: str, path: Path) -> None:
        self._context.memory.remember(path)
        if name == "bench" and not self._is_simulated:
            self._context.memory.set(real_bench=str(path.absolute()))
