"""A whole run in one call, as the command line and the window make it."""

import threading
from pathlib import Path

from labwave.devices import Rig
from labwave.errors import LabwaveError
from labwave.experiment.observer import Observer
from labwave.experiment.run import run_experiment
from labwave.experiment.settings import Bench, Experiment, load_bench, load_experiment
from labwave.experiment.summary import Summary


def run(
    experiment: Experiment | Path | str,
    bench: Bench | Path | str,
    out: Path | str,
    *,
    rig: Rig | None = None,
    observer: Observer | None = None,
    stop: threading.Event | None = None,
) -> Summary:
    """Run an experiment on a bench, given as settings or as files, and draw its figure.

    `rig` stands in for the bench's devices. Setting `stop`, or Ctrl-C, ends the run safely.
    Bad input raises InputError before anything is written. Any later end is told by the summary.
    """
    if not isinstance(experiment, Experiment):
        experiment = load_experiment(experiment)
    if not isinstance(bench, Bench):
        bench = load_bench(bench)
    summary = run_experiment(bench, experiment, out, rig=rig, observer=observer, stop=stop)
    add_figure(out, summary)
    return summary


def add_figure(out: Path | str, summary: Summary) -> None:
    from labwave.report.run_figure import save_run_figure

    try:
        save_run_figure(out)
    except LabwaveError as error:
        summary.warnings.append(f"The figure was not saved. {error}")
