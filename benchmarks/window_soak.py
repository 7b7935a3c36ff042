"""Stops, restarts and closes the window in every phase of a run, again and again.

python benchmarks/window_soak.py [--rounds 50]

Each round opens a window on a small simulated bench, presses Esc in one phase, starts again, and
closes the window in that phase. The light must be safe, the run saved, both devices closed and
every thread gone. Rounds go through the phases of both media in turn.
"""

import argparse
import faulthandler
import os
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.window import interrupt, labwave_threads

PHASES = [
    *(("gel", each) for each in ("calibrate", "quiet", "launch", "free", "erase")),
    *(("gel", each) for each in ("light", "delay", "control")),
    *(("valve", each) for each in ("erase", "free", "light", "control")),
]
HANG_S = 600


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=50)
    rounds = parser.parse_args().rounds
    for number in range(rounds):
        kind, phase = PHASES[number % len(PHASES)]
        faulthandler.dump_traceback_later(HANG_S, exit=True)
        with tempfile.TemporaryDirectory() as folder:
            interrupt(Path(folder), phase, kind)
        print(f"{number + 1}: {kind}, {phase}", flush=True)
    faulthandler.cancel_dump_traceback_later()
    print(f"{rounds} rounds with no crash or hang. Threads left: {labwave_threads() or 'none'}.")


if __name__ == "__main__":
    main()
