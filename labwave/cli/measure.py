"""labwave measure"""

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from labwave.cli.output import JsonFlag, emit, say
from labwave.errors import InputError


def measure(
    source: Annotated[
        Path, typer.Argument(help="A video, GIF, TIFF, .npy, folder of images, or run's folder.")
    ],
    roi: Annotated[
        str | None, typer.Option(metavar="X,Y,W,H", help="Measure this region only, in pixels.")
    ] = None,
    frames: Annotated[
        str | None, typer.Option(metavar="A:B", help="From frame A up to, not including, B.")
    ] = None,
    mm_per_px: Annotated[float | None, typer.Option(help="The scale; else the file's own.")] = None,
    s_per_frame: Annotated[
        float | None, typer.Option(help="Real time between frames; else the file's own.")
    ] = None,
    channel: Annotated[
        str | None, typer.Option(help="A number from 0, or a name; else the clearest is found.")
    ] = None,
    kymograph: Annotated[
        bool, typer.Option("--kymograph", help="SOURCE is one space-time image.")
    ] = False,
    time_axis: Annotated[
        str | None,
        typer.Option(metavar="columns|rows", help="Which are a kymograph's moments; else columns."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for the wave file, tables and figure.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure the speed, width and profile of the waves in a recording."""
    from rich.console import Console
    from rich.progress import Progress

    from labwave.experiment.footage import measure_footage
    from labwave.storage.measurement_files import claim_folder

    if time_axis is not None and (time_axis not in ("columns", "rows") or not kymograph):
        raise InputError("--time-axis goes with --kymograph. Give it as columns or rows.")
    if out:
        claim_folder(out)
    with Progress(
        console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task("Opening", total=1)
        result = measure_footage(
            source,
            roi=None if roi is None else _region(roi),
            frames=None if frames is None else _frames(frames),
            mm_per_px=mm_per_px,
            s_per_frame=s_per_frame,
            channel=channel,
            kymograph=kymograph,
            time_axis="rows" if time_axis == "rows" else "columns",
            progress=lambda stage, share: bar.update(task, description=stage, completed=share),
        )
    summary = result.summary()
    for warning in result.warnings:
        say(f"Warning: {warning}")
    if out:
        from labwave.report.footage_figure import save_footage

        save_footage(result, out)
        say(f"Saved in {out}. Check the fronts in figure.png by eye.")
        if summary["speed_mm_per_s"] is None:
            say("For a wave file that plan and run accept, give --mm-per-px and --s-per-frame.")
    emit(summary, as_json, "\n".join(f"{name:11}{text}" for name, text in _lines(summary)))


def _region(text: str) -> tuple[int, int, int, int]:
    try:
        x, y, width, height = map(int, text.split(","))
    except ValueError:
        raise InputError(
            f"--roi {text!r} is not X,Y,W,H. Give four whole numbers, such as 10,20,200,150."
        ) from None
    return x, y, width, height


def _frames(text: str) -> slice:
    try:
        start, stop = (int(part) if part.strip() else None for part in text.split(":"))
    except ValueError:
        raise InputError(
            f"--frames {text!r} is not A:B. Give whole numbers, such as 100:250 or 100:."
        ) from None
    return slice(start, stop)


def _lines(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    def both(name: str, *units: str) -> str:
        values = [(summary[f"{name}_{unit}"], unit) for unit in units]
        return " = ".join(f"{value:.4g} {unit}" for value, unit in values if value is not None)

    speeds = [
        f"{speed:.4g} ± {summary[f'speed_uncertainty_{unit}']:.2g} {unit.replace('_per_', '/')}"
        for unit in ("px_per_frame", "mm_per_s")
        if (speed := summary[f"speed_{unit}"]) is not None
    ]
    yield "Wave", f"{summary['polarity']} {summary['kind']}, in {summary['frames']} frames"
    yield "Speed", " = ".join(speeds)
    yield "Width", both("width", "px", "mm")
    if summary["period_frames"]:
        yield "Period", both("period", "frames", "s")
        yield "Wavelength", both("wavelength", "px", "mm")
    if law := summary["curvature_law"]:
        yield (
            "Curvature",
            "c = {:.4g} ± {:.2g} px/frame, α = {:.3g} ± {:.2g} px²/frame".format(*law.values()),
        )
    yield "Channel", summary["channel"]
    for name, key in (("Scale", "mm_per_px"), ("Timing", "s_per_frame")):
        if summary[key] is None:
            yield name, f"unknown; give --{key.replace('_', '-')}"
        else:
            yield (
                name,
                f"{summary[key]:.5g} {key.replace('_per_', '/')}, from {summary[key + '_source']}",
            )
