"""Injects every fault in every phase of a simulated run, and times the safe state.

python benchmarks/inject_faults.py

Each run must end with the right status, a readable folder and a safe bench. The table gives the
milliseconds from the first failed call (for a stall, from its time-out) to the last device's close.
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.faults import FAULTS, RUN_PHASES, Trial

LIMIT_S = 1.0


def main() -> int:
    problems, slowest_s = [], 0.0
    print(" " * 15 + "".join(f"{phase:>10}" for phase in RUN_PHASES))
    for fault, (status, _) in FAULTS.items():
        print(f"{fault:15}", end="")
        for phase in RUN_PHASES:
            try:
                with tempfile.TemporaryDirectory() as folder:
                    safe_s = Trial(fault, phase).run(Path(folder))
            except Exception as error:
                problems.append(f"{fault} in {phase}: {error!r}")
                cell = "WRONG"
            else:
                cell = "goes on" if status == "completed" else f"{1000 * safe_s:.0f}"
                slowest_s = max(slowest_s, 0 if status == "completed" else safe_s)
            print(f"{cell:>10}", end="", flush=True)
        print()
    print(*problems, sep="\n")
    print(f"{len(FAULTS) * len(RUN_PHASES)} runs, {len(problems)} wrong, slowest {slowest_s:.2f} s")
    return int(bool(problems) or slowest_s > LIMIT_S)


if __name__ == "__main__":
    sys.exit(main())
