"""Why Qt cannot open a window on this computer."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

_QT_FILES = ("plugins/platforms/libqxcb.so", "lib/libQt6Widgets.so.6")

# Debian's package is the library's name in lower case with its version, except for these.
_PACKAGES = {
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
    "libz.so.1": "zlib1g",
}


def no_display() -> tuple[str, str] | None:
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if not sys.platform.startswith("linux") or any(map(os.environ.get, names)):
        return None
    return (
        "There is no display, so there is no screen to project on.",
        "Work at the bench's own desktop, or set DISPLAY to it (often DISPLAY=:0).",
    )


def system_problems() -> list[tuple[str, str]]:
    qt = importlib.util.find_spec("PyQt6")
    if not qt or not qt.origin:
        return [("PyQt6 is not installed.", "Run: pip install PyQt6")]
    if not sys.platform.startswith("linux"):
        return []
    problems = [problem] if (problem := no_display()) else []
    # Qt itself blames libxcb-cursor0, whichever library is missing.
    folder = Path(qt.origin).parent / "Qt6"
    linked = _output("ldd", *(str(folder / name) for name in _QT_FILES)) or ""
    if missing := sorted(set(re.findall(r"(\S+) => not found", linked))):
        packages = " ".join(sorted({debian_package(name) for name in missing}))
        problems.append(
            (
                f"Qt needs system libraries that are missing: {', '.join(missing)}.",
                f"On Debian or Ubuntu, run: sudo apt install {packages}",
            )
        )
    if _output("fc-list") == "":
        problems.append(
            (
                "No font is installed, so the window would show no text.",
                "On Debian or Ubuntu, run: sudo apt install fonts-dejavu-core",
            )
        )
    return problems


def debian_package(library: str) -> str:
    stem, _, version = library.lower().partition(".so.")
    return _PACKAGES.get(library, f"{stem}{'-' if stem[-1].isdigit() else ''}{version}")


def _output(program: str, *arguments: str) -> str | None:
    if not shutil.which(program):
        return None
    return subprocess.run(
        [program, *arguments],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        env={**os.environ, "LC_ALL": "C"},
        check=False,
    ).stdout
