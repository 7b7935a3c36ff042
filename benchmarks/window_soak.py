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
import traceback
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
    parser.add_argument("--first", type=int, default=1, help="the round to begin with")
    given, failed = parser.parse_args(), 0
    for number in range(given.first, given.rounds + 1):
        kind, phase = PHASES[(number - 1) % len(PHASES)]
        faulthandler.dump_traceback_later(HANG_S, exit=True)
        outcome = "passed"
        with tempfile.TemporaryDirectory() as folder:
            try:
                interrupt(Path(folder), phase, kind)
            except AssertionError:
                failed, outcome = failed + 1, f"FAILED\n{traceback.format_exc()}"
        print(f"{number}: {kind}, {phase}: {outcome}", flush=True)
    faulthandler.cancel_dump_traceback_later()
    print(f"{failed} rounds failed. Threads left: {labwave_threads() or 'none'}.")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
