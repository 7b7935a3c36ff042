"""The demo: a ring on the simulated gel becomes a flower."""

from datetime import datetime
from importlib.resources import files
from pathlib import Path
from typing import Any

from labwave.experiment.settings import Bench, Experiment, load_bench, load_experiment


def example(name: str) -> Path:
    return Path(str(files("labwave.examples") / name))


def demo_settings(screen: str | None = None) -> tuple[Bench, Experiment]:
    """With a `screen`, the gel is lit by the pixels read back from it, on the wall clock."""
    bench = load_bench(example("bench.toml"))
    if screen is not None:
        values: dict[str, Any] = bench.model_dump()
        # A small, quick gel, so that the wall clock's minutes are few.
        values["rig"] |= {
            "real_projector": {"driver": "screen", "screen": screen, "stay": False},
            "pace": 4.0,
        }
        values["timing"]["step_s"] = 0.25
        bench = Bench.model_validate(values)
    experiment = load_experiment(example("flower.toml"))
    if screen is not None:
        quick = {"duration_s": float(experiment.target.duration_s) / 4}
        experiment = experiment.model_copy(
            update={"target": experiment.target.model_copy(update=quick)}
        )
    return bench, experiment


def new_run_folder(name: str, parent: Path = Path("runs")) -> Path:
    """A name that no run has yet."""
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    folders = (parent / (stem if count == 1 else f"{stem}-{count}") for count in range(1, 10**6))
    return next(folder for folder in folders if not folder.exists())
