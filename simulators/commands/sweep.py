"""`labwave sweep`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from labwave.cli.output import JsonFlag, emit, say
from labwave.errors import EXIT_STATUS, InputError


def sweep(
    file: Annotated[Path, typer.Argument(help="The sweep's settings file.")],
    out: Annotated[
        Path | None, typer.Option(help="A new folder, or one to resume; else runs/FILE.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Local processes; else one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster instead.")
    ] = None,
    keep_runs: Annotated[
        bool, typer.Option("--keep-runs", help="Keep each case's run folder, with its frames.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a grid or a random sample of simulated experiments, for one table and a plot."""
    from ..sweep.cases import load_sweep
    from ..sweep.runner import run_sweep

    if workers is not None and (workers < 1 or scheduler):
        raise InputError("Give --workers 1 or more, or --scheduler, but not both.")
    out = out or Path("runs") / file.stem
    rows = run_sweep(
        load_sweep(file), out, workers=workers, scheduler=scheduler, keep_runs=keep_runs, say=say
    )
    counts = Counter(row["status"] for row in rows)
    status = "completed" if counts["completed"] else "failed"
    tally = ", ".join(f"{count} {name}" for name, count in counts.items())
    result = {"status": status, "cases": len(rows), "counts": counts, "rows": rows, "out": out}
    emit(result, as_json, f"{len(rows)} cases: {tally}. See sweep.csv and figure.png in {out}.")
    raise typer.Exit(EXIT_STATUS[status])
