"""Real signals to real processes."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import tomlkit
from support.kills import kill_run
from support.toy_rig import toy_bench, toy_experiment

from labwave.storage.runs.reader import open_run


@pytest.mark.parametrize("seed", range(3))
def test_a_killed_run_opens_and_holds_what_the_camera_took(tmp_path, seed):
    random = np.random.default_rng(seed)
    run = kill_run(tmp_path, int(random.integers(30, 130)), random.uniform(0, 0.01)).run
    assert run.interrupted
    assert len(run.frames) > 0
    assert run.summary["status"] == "failed"


@pytest.mark.skipif(os.name != "posix", reason="these signals cannot be sent on Windows")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_stops_the_command_cleanly(tmp_path, name):
    for file, settings in (("b", toy_bench(watch_speed=2)), ("e", toy_experiment())):
        values = settings.model_dump(mode="json", exclude_none=True)
        (tmp_path / f"{file}.toml").write_text(tomlkit.dumps(values))
    command = [sys.executable, "-m", "labwave", "run", "e.toml", "--bench", "b.toml"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--out", "run", "--json"], cwd=tmp_path, **pipes) as child:
        while child.poll() is None and not (tmp_path / "run" / "frames.csv").exists():
            time.sleep(0.01)
        child.send_signal(getattr(signal, name))
        printed, said = child.communicate(timeout=120)
    assert "Traceback" not in said
    assert (child.returncode, json.loads(printed)["status"]) == (1, "stopped"), said
    run = open_run(tmp_path / "run")
    assert (run.summary["status"], run.interrupted) == ("stopped", False)
    assert len(run.frames) > 0
