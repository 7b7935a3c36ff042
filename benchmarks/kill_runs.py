"""Kills simulated runs at random moments, and checks what is left on disk.

python benchmarks/kill_runs.py [--kills 100] [--seed 0]

Each run tells this process the hash and the time of every frame and step as it takes them. After
the kill, the folder must open, give a report, and hold exactly those records but the last second's.
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.kills import kill_run

LIMIT_S = 1.0


def main() -> int:
    from labwave.report.page import write_page  # here, since each run imports this file again

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    random = np.random.default_rng(options.seed)
    with tempfile.TemporaryDirectory() as folder:
        whole = kill_run(Path(folder), None, 0).run
        if whole.summary["status"] != "completed":
            sys.exit(f"The run fails even without a kill: {whole.summary['message']}")
        records = len(whole.frames) + whole.summary["steps"]
    phases, losses = Counter[str](), []
    for count in range(1, options.kills + 1):
        with tempfile.TemporaryDirectory() as folder:
            # Half of the kills come at once, while the record is on its way to the disk.
            then_s = random.integers(2) * random.uniform(0, 0.02)
            run, *lost = kill_run(Path(folder), int(random.integers(1, records + 1)), then_s)
            write_page(run)
            named = [phase for phase in run.frames.phase if phase]
            phases[(named or ["start"])[-1] if run.interrupted else "finished"] += 1
            losses.append(lost)
        print(f"{count}: lost {lost[0]} records, {1000 * lost[1]:.0f} ms", file=sys.stderr)
    most_records, longest_s = np.max(losses, axis=0)
    print("Killed in:", ", ".join(f"{phase} {count}" for phase, count in phases.items()))
    print(
        f"{len(losses)} folders opened and gave a report; {sum(n > 0 for n, _ in losses)} lost any"
    )
    print(f"Worst loss: {most_records:.0f} records, {1000 * longest_s:.0f} ms")
    return int(longest_s > LIMIT_S)


if __name__ == "__main__":
    sys.exit(main())
