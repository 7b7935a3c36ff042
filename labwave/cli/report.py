"""labwave report"""

from pathlib import Path
from typing import Annotated

import typer

from labwave.cli.output import JsonFlag, emit, say
from labwave.errors import InputError


def report(
    folder: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.")],
    out: Annotated[
        Path | None, typer.Option(help="The page to write, or its folder; else RUN/report.html.")
    ] = None,
    movie: Annotated[
        Path | None, typer.Option(help="Also export the control phase: .mp4, .avi or .gif.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Make one self-contained web page about a run, even a run that was killed."""
    from labwave.report.movie import export_movie
    from labwave.report.page import write_page
    from labwave.report.run_facts import headline, results
    from labwave.storage.runs.reader import open_run

    run = open_run(folder)
    if movie and movie.exists():
        raise InputError(f"{movie} is there already. Name a new file for the movie.")
    files = {"report": write_page(run, out)}
    if movie:
        files["movie"] = export_movie(run, movie)
    for name in sorted(run.damaged):
        say(f"{folder / name} is damaged, and was left out.")
    lines = [
        headline(run),
        *([str(run.summary["message"])] if run.summary.get("message") else []),
        *(f"{label}: {value}" for label, value in results(run).items()),
        *(f"Wrote {path}" for path in files.values()),
    ]
    emit({**run.summary, **files}, as_json, "\n".join(lines))
