"""One bench and one experiment: their settings, what has been done, and what can be done."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from labwave.arrays import Floats
from labwave.errors import DeviceError, InputError, LabwaveError
from labwave.experiment.hands_on import light
from labwave.experiment.observer import PHASES
from labwave.experiment.procedure import Procedure
from labwave.experiment.session import Session
from labwave.experiment.settings import Bench, Experiment
from labwave.experiment.settings.demo import new_run_folder
from labwave.experiment.summary import Summary
from labwave.gui.state.bench_link import BenchLink
from labwave.gui.state.context import Context, Kind
from labwave.gui.state.designer import Designer
from labwave.gui.state.draft import Draft
from labwave.gui.state.worker import Job
from labwave.optics.calibration import Calibration

RUNNING, TEST_PATTERN, CHECK_PATTERN = "Running", "Showing the test pattern", "Showing squares"
_CLOSING = "Closing the bench"


@dataclass
class LastRun:
    """`summary` is None until it has ended."""

    folder: Path
    bench: Bench
    experiment: Experiment
    summary: Summary | None = None


class Workbench:
    """Use it from the window's thread, and call `poll` often."""

    def __init__(self, context: Context) -> None:
        self.context, self.link = context, BenchLink()
        self.bench, self.experiment = Draft(Bench), Draft(Experiment)
        self.feed, self.worker = self.link.feed, context.worker("bench", self.link.idle)
        self.link.stop = self.worker.stop
        self.designer, self._notes = Designer(context), context.worker("notes")
        self.is_chosen = self._is_closed = False
        self.last_run: LastRun | None = None
        self.check_marks: Floats | None = None
        self._calibration: Calibration | None = None
        self._calibrated_for: object = None
        self._tried: Bench | None = None

    @property
    def job(self) -> Job | None:
        return self.worker.job

    @property
    def is_busy(self) -> bool:
        """A pattern or a wave that is only being watched gives way, and does not count."""
        return any(not job.gives_way for job in self.worker.jobs)

    def is_doing(self, title: str) -> bool:
        return any(job.title == title for job in self.worker.jobs)

    @property
    def open_bench(self) -> Bench | None:
        return session.bench if (session := self.link.session) else None

    @property
    def lacks_devices(self) -> bool:
        tables = self.bench.values.keys()
        return not ("rig" in tables or {"camera", "projector"} <= tables)

    @property
    def mm_per_px(self) -> float:
        bench = self.open_bench or self.bench.settings
        return bench.optics.mm_per_px if bench else 1.0

    @property
    def calibration_holds(self) -> bool:
        return bool(self.feed.calibration) and self._calibrated_for == _optics(self.bench.settings)

    @property
    def procedure(self) -> Procedure | None:
        """Set while a measured wave holds for the bench's present settings."""
        session = self.link.session
        procedure = session.procedure if session and session.bench == self.bench.settings else None
        return procedure if procedure and procedure.wave else None

    def poll(self) -> None:
        feed, context = self.feed, self.context
        while feed.phases:
            if (name := feed.phases.popleft()) != "idle":
                context.log(PHASES.get(name, name))
        while feed.warnings:
            context.tell(job.page if (job := self.job) else "bench", "warning", feed.warnings[0])
            feed.warnings.popleft()
        while self.link.faults:
            context.fail("bench", self.link.faults.popleft())
        if feed.calibration is not self._calibration:
            self._calibration, self._calibrated_for = feed.calibration, _optics(self.open_bench)
        if self.is_doing(RUNNING):
            self.designer.start_over()
        elif not self.is_busy:
            self._follow_settings()
            self.designer.follow(self.procedure, self.experiment.settings)

    def forget(self) -> None:
        """Close the devices, and drop all that was measured on them."""
        self.close()
        self.is_chosen, self.last_run, self._tried = False, None, None
        self.worker.submit(Job(_CLOSING, "bench", self.feed.forget, vital=True))

    def close(self) -> None:
        self._is_closed = True
        self.worker.cancel()
        self.worker.submit(Job(_CLOSING, "bench", self.link.disconnect, vital=True))

    def safe_light(self) -> None:
        self.worker.cancel()
        if self.link.session and not self._is_closed:
            self.worker.submit(Job("Making the light safe", "bench", self.link.rest, self._is_safe))

    def connect(self) -> None:
        self._begin("Opening the bench", "bench", lambda session: None)

    def show_test_pattern(self) -> None:
        def work(session: Session) -> None:
            self.link.hold(session, light.focus_pattern(session))

        self._begin(TEST_PATTERN, "bench", work, gives_way=True)

    def calibrate(self) -> None:
        self._begin("Calibrating", "calibrate", Session.calibrate)

    def show_check_pattern(self) -> None:
        def work(session: Session) -> None:
            calibration = self.link.checked_calibration(session)
            pattern, self.check_marks = light.check_pattern(session, calibration)
            self.link.hold(session, pattern)

        self._begin(CHECK_PATTERN, "calibrate", work, gives_way=True, calibrated=True)

    def launch(self, at_mm: tuple[float, float]) -> None:
        self._on_sample("Watching a wave", partial(self.link.launch, at_mm=at_mm), True)

    def erase(self) -> None:
        self._on_sample("Erasing", light.erase)

    def measure(self) -> None:
        self._on_sample("Measuring", self.link.measure)

    def run(self, out: Path | None = None) -> None:
        """Every step that is still to do, and then the run itself."""
        if self.is_doing(RUNNING) or not (experiment := self._checked(self.experiment, "run")):
            return
        if not (bench := self._checked(self.bench, "run")):
            return
        name = self.experiment.path.stem if self.experiment.path else experiment.target.shape
        folder = out or new_run_folder(name, self.context.memory.runs_folder)
        self.last_run = run = LastRun(folder, bench, experiment)
        self.feed.steps, self.feed.last_step, self.feed.frames_saved = [], None, 0

        def work(session: Session) -> None:
            run.summary = self.link.run(session, experiment, folder)

        def failed(error: BaseException) -> None:
            status = error.status if isinstance(error, LabwaveError) else "failed"
            run.summary = run.summary or Summary(status=status, message=str(error))
            self.context.report(Job(RUNNING, "run", list), error)

        job = self._begin(RUNNING, "run", work, calibrated=True)
        assert job is not None
        job.done, job.failed = lambda _: self._conclude(run), failed

    def note(self, text: str) -> None:
        self.context.log(f"Note: {text}")
        self._notes.submit(Job("", "run", lambda: self.link.note(text), vital=True))

    def _conclude(self, run: LastRun) -> None:
        assert run.summary is not None
        summary = run.summary
        self.context.memory.remember(run.folder)
        kinds: dict[str, Kind] = {"completed": "done", "stopped": "warning"}
        lines = [summary.message or f"Completed, and saved as {run.folder.name}."]
        self.context.tell(
            "run", kinds.get(summary.status, "error"), "\n".join(lines + summary.warnings)
        )

    def _is_safe(self, _: None) -> None:
        self.context.status = "The light is safe: uniform, at the background level."
        self.context.log(self.context.status)

    def _follow_settings(self) -> None:
        """Apply an edit at once, unless it would put another device or screen in use."""
        new, old = self.bench.settings, self.open_bench
        if not (self.is_chosen and new and old) or new == old or new is self._tried:
            return
        if new.simulated or (_drivers(new) == _drivers(old) and new.projector == old.projector):
            self.connect()

    def _on_sample(
        self, title: str, work: Callable[[Session, Experiment], object], gives_way: bool = False
    ) -> None:
        if experiment := self._checked(self.experiment, "measure"):
            self._begin(title, "measure", lambda each: work(each, experiment), gives_way, True)

    def _begin(
        self,
        title: str,
        page: str,
        work: Callable[[Session], object],
        gives_way: bool = False,
        calibrated: bool = False,
    ) -> Job | None:
        if not (bench := self._checked(self.bench, page)):
            return None
        self._is_closed, self._tried, same_optics = False, bench, self.calibration_holds

        def whole() -> None:
            try:
                session = self.link.connect(bench)
                if calibrated:
                    self.link.reuse_calibration(session, same_optics)
                work(session)
            except DeviceError:
                self.link.disconnect()
                raise
            finally:
                self.link.rest()

        if (message := self.context.messages.get("bench")) and message.kind == "error":
            del self.context.messages["bench"]
        return self.context.begin(Job(title, page, whole, gives_way=gives_way), self.worker)

    def _checked(self, draft: Draft[Any], page: str) -> Any:
        if draft is self.bench and self.lacks_devices:
            self.context.tell(page, "error", "Choose a camera and a projector in step 1 first.")
        elif draft.settings is None:
            where = "Bench" if draft is self.bench else "Design"
            self.context.fail(page, InputError(f"First put this right in {where}: {draft.problem}"))
        return draft.settings


def _optics(bench: Bench | None) -> object:
    return bench and (bench.device_tables, bench.optics.channel)


def _drivers(bench: Bench) -> dict[str, str]:
    return {kind: table["driver"] for kind, table in bench.device_tables.items()}
