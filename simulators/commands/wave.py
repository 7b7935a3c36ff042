"""labwave wave"""

import math
from typing import Annotated

import typer

from labwave.cli.output import JsonFlag, emit
from labwave.errors import InputError

from .simulate import OutOption


def wave(
    model: Annotated[
        str, typer.Argument(help="schloegl, fitzhugh-nagumo, oregonator, oregonator3 or your own.")
    ],
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter; may be repeated."),
    ] = None,
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Solve for a medium's plane wave: profile, speed, response function and alpha."""
    from ..offline.catalogue import named_medium
    from ..offline.saving import save_free_wave, unused_folder

    medium = named_medium(model, dict(map(_parameter, changes or [])))
    result = save_free_wave(medium, out or unused_folder(f"{model}-wave"))
    emit(
        result,
        as_json,
        f"{model}: a {result['kind']} {result['width']:.4g} wide, with speed "
        f"{result['speed']:.6g} and alpha {result['alpha']:.5g}.\nSaved in {result['folder']}",
    )


def _parameter(change: str) -> tuple[str, float]:
    name, _, text = change.partition("=")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"--set {change}: write a name and a number, as in --set a=0.25.")
    return name.strip(), value
