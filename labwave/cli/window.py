"""Opening the window, where there is a display to open it on."""

import os
import subprocess
import sys

from labwave.errors import InputError

_PROBE = "from PyQt6.QtWidgets import QApplication; QApplication([])"


def display_problem() -> str | None:
    """Why no window can open, or None if one can."""
    if not sys.platform.startswith("linux"):
        return None
    if not any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")):
        return "there is no display"
    # Qt aborts the whole process when a system library is missing, so ask in another one.
    if subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, check=False).returncode:
        return "Qt cannot start on this display (`labwave doctor` says why)"
    return None


def open_window() -> None:
    if problem := display_problem():
        raise InputError(f"The window cannot open: {problem}. Try `labwave demo --headless`.")
    from labwave.gui.app import run_app

    run_app()
