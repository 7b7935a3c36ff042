"""The speed table, with each peer timed in the same run. Use a quiet machine.

    python benchmarks/speed.py [SECONDS]

Whole steps run for SECONDS on each medium (default 600), and save up to 60 MB of frames a second
to a temporary folder. The solver's peer needs `pip install py-pde jax`.
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc

import gel_speed
import solver_speed
import valve_speed
from wall_loop import whole_steps

FIRST_PAINT = """
import os
from PyQt6.QtWidgets import QWidget
from PyQt6.QtCore import QEvent, QObject
from PyQt6 import QtWidgets
class Quit(QObject):
    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint and isinstance(watched, QWidget):
            os._exit(0)
        return False
app = QtWidgets.QApplication([])
app.installEventFilter(quit_filter := Quit())
from labwave.gui.app import run_app
run_app()
"""


def command_s(*arguments: str, rounds: int = 3) -> float:
    """The best of a few, after one that fills the caches."""
    took_s = []
    for _ in range(rounds + 1):
        with tempfile.TemporaryDirectory() as folder:
            began_s = time.perf_counter()
            env = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
            subprocess.run(
                [sys.executable, *arguments], cwd=folder, env=env, check=True, capture_output=True
            )
            took_s.append(time.perf_counter() - began_s)
    return min(took_s[1:])


def peak_mb(duration_s: float) -> float:
    """Of Python and NumPy, from planning to the end of a gel's run at 30 Hz."""
    timing = gel_speed.BENCH.timing.model_copy(update={"step_s": 1 / 30})
    bench = gel_speed.BENCH.model_copy(update={"timing": timing})
    tracemalloc.start()
    whole_steps("Gel", bench, *gel_speed.flower(duration_s))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def show(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    duration_s = float(sys.argv[1]) if sys.argv[1:] else 600.0
    show("Work", "labwave", "Beside", "Ratio", "Target")
    print("|---|---|---|---|---|")
    for medium in (valve_speed, gel_speed):
        for row in medium.measure(duration_s):
            show(*row.values())
    demo_s = command_s("-m", "labwave", "demo", "--headless", rounds=1)
    show("`labwave demo --headless`, code cached", f"{demo_s:.1f} s", "", "", "≤ 30 s")
    show("`labwave --help`", f"{command_s('-m', 'labwave', '--help'):.2f} s", "", "", "≤ 0.4 s")
    show("The window's first paint", f"{command_s('-c', FIRST_PAINT):.2f} s", "", "", "≤ 2 s")
    usual, long = peak_mb(2.0), peak_mb(20.0)
    beside = f"the usual run, {usual:.0f} MB"
    show(
        "Memory of a run ten times as long",
        f"{long:.0f} MB",
        beside,
        f"{long / usual:.2f}",
        "≤ 1.1",
    )
    print()
    solver_speed.main()
