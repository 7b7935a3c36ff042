"""Gathers the commands, and turns errors into a message and an exit status.

Commands come from the entry-point group `labwave.commands`. Each imports what it needs inside
its function, which keeps `labwave --help` quick.
"""

import io
import json
import os
import sys
from importlib.metadata import entry_points, version
from typing import Annotated, NoReturn

import typer

from labwave.cli.output import say
from labwave.errors import EXIT_STATUS, LabwaveError


def _root(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Give a chemical wave any shape. With no command, labwave opens its window."""
    if show_version:
        print(version("labwave"))
        raise typer.Exit
    if context.invoked_subcommand is None:
        from labwave.cli.window import open_window

        open_window()


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(invoke_without_command=True)(_root)
    for entry in entry_points(group="labwave.commands"):
        try:
            app.command(entry.name)(entry.load())
        except Exception as error:
            # One broken plug-in must not take the other commands with it.
            if entry.name in sys.argv[1:2]:
                raise LabwaveError(f"The command {entry.name!r} cannot load: {error}") from error
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows pipe has no Greek letters
    try:
        build_app()(prog_name="labwave")
    except LabwaveError as error:
        _fail(error.status, str(error))
    except Exception as error:
        if os.environ.get("LABWAVE_DEBUG"):
            raise
        _fail("failed", f"{type(error).__name__}: {error}. Set LABWAVE_DEBUG=1 to see where.")


def _fail(status: str, message: str) -> NoReturn:
    say(f"labwave: {message}")
    if "--json" in sys.argv:
        print(json.dumps({"status": status, "message": message}))
    sys.exit(EXIT_STATUS[status])
