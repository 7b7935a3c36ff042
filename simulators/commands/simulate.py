"""labwave simulate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labwave.cli.output import JsonFlag, emit, say

if TYPE_CHECKING:
    from ..offline.record import Record
    from ..offline.simulation import Simulation

LawOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Another law, such as eikonal-exact or none.")
]
UntilOption = Annotated[float | None, typer.Option(metavar="T", help="End at this model time.")]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to save; a new folder here by default.")
]


def simulate(
    file: Annotated[Path, typer.Argument(help="A TOML file with a medium, grid, target and law.")],
    law: LawOption = None,
    until: UntilOption = None,
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run any medium, target and law with ideal actuators."""
    from ..offline.case_file import load_simulation
    from ..offline.saving import unused_folder

    simulation = load_simulation(file, until, control={} if law is None else {"law": law})
    run_and_report(simulation, out or unused_folder(f"{file.stem}-results"), as_json)


def run_and_report(
    simulation: "Simulation", folder: Path, as_json: bool, beside: "Record | None" = None
) -> None:
    from rich.console import Console
    from rich.progress import Progress

    from ..offline.saving import run_and_save

    early = simulation.warnings()
    for warning in early:
        say(f"Warning: {warning}")
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Simulating", total=simulation.output.frames + 2)
        result = run_and_save(simulation, folder, lambda _: progress.advance(task), beside)
    for warning in result["warnings"][len(early) :]:
        say(f"Warning: {warning}")
    lines = [
        f"{result['medium']}, law {result['law']}, t = {result['time']:g}: "
        f"{_error(result['final_error'])}; score S = {result['score']:.3g}."
    ]
    if beside is not None:
        lines.append(f"Without wall control: {_error(beside.final_error)}.")
    if result["clipped_share"] is not None:
        lines.append(f"{result['clipped_share']:.0%} of the light asked for was clipped.")
    if result["stability"]:
        lines.append(result["stability"]["text"])
    emit(result, as_json, "\n".join([*lines, f"Saved in {folder}"]))


def _error(error: float) -> str:
    return f"error {error:.3g}" if error >= 0 else "no wave is found in the box"
