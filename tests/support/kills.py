"""Kills a run in another process, and compares its folder with what it had been given."""

import json
import os
import subprocess
import sys
import time
import zlib
from pathlib import Path
from typing import NamedTuple

from labwave.experiment.observer import Observer
from labwave.storage.runs.reader import Run, open_run


class Outcome(NamedTuple):
    run: Run
    records_lost: int
    lost_s: float


def kill_run(folder, after_records, then_s):
    """Kill `then_s` after the run has taken so many frames and steps; None lets it finish."""
    command = [sys.executable, "-m", "support.kills", str(folder)]
    with subprocess.Popen(command, cwd=Path(__file__).parents[1], stdout=subprocess.PIPE) as child:
        lines = []
        while len(lines) != after_records and (line := child.stdout.readline()):
            lines.append(line)
        time.sleep(then_s)
        child.kill()
        killed_s = time.time()
        lines += child.stdout.readlines()
    run = open_run(folder)
    saved = {
        "frame": [zlib.crc32(each.image.tobytes()) for each in run.frames],
        "step": list(run.table("steps").get("image_hash", ())),
    }
    told = [json.loads(line) for line in lines if line.endswith(b"\n")]
    lost = []
    for kind, kept in saved.items():
        given = [each for each in told if each["kind"] == kind]
        both = min(len(given), len(kept))
        assert [each["hash"] for each in given[:both]] == kept[:both], f"a {kind} has changed"
        lost += [killed_s - each["wall_s"] for each in given[both:]]
    return Outcome(run, len(lost), max(lost, default=0.0))


class _Witness(Observer):
    def frame(self, frame, frames_saved):
        self._tell("frame", zlib.crc32(frame.image.tobytes()))

    def step(self, step, duration_s):
        self._tell("step", step.image_hash)

    def _tell(self, kind, digest):
        line = json.dumps({"kind": kind, "hash": digest, "wall_s": time.time()})
        os.write(1, line.encode() + b"\n")


if __name__ == "__main__":
    from support.toy_rig import toy_bench, toy_experiment

    from labwave.experiment.run import run_experiment

    run_experiment(toy_bench(), toy_experiment(), sys.argv[1], observer=_Witness())
