"""What commands print: results on standard output, all else on standard error."""

import json
import sys
from collections.abc import Mapping
from typing import Annotated, Any

import typer

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]


def say(message: str) -> None:
    print(message, file=sys.stderr)


def emit(result: Mapping[str, Any], as_json: bool, text: str) -> None:
    """Print `result` for a program, or `text` for a person."""
    from labwave.storage.documents import plain

    print(json.dumps(plain(result)) if as_json else text)
