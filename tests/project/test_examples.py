"""Every example in the manual and in examples/ is run, or read as the settings that it is."""

import re
import runpy
import shlex
import shutil
import tomllib

import numpy as np
import pytest
import tomlkit
from support.manual import DOCS, EXAMPLES, blocks

import labwave as package
from labwave.experiment.series import load_series
from labwave.simulators.sweep.cases import load_sweep


def coarsen(bench_file):
    """The same gel, seen with fewer pixels and frames, to keep the suite short."""
    values = tomlkit.loads(bench_file.read_text("utf-8"))
    values["rig"].update(camera_shape=[192, 213], projector_shape=[160, 213], mm_per_px=0.09)
    values["optics"]["mm_per_px"], values["timing"]["step_s"] = 0.09, 2.0
    bench_file.write_text(tomlkit.dumps(values), "utf-8")


def run_script(page):
    ((_, script),) = blocks(page, "python")
    exec(script, names := {})
    return names


def test_the_tutorial_and_the_scripts_that_use_its_files(labwave, tmp_path, monkeypatch):
    for language, text in blocks("tutorial.md", "sh|toml"):
        if language == "toml":
            (tmp_path / "lab" / "square.toml").write_text(text)
        for line in text.splitlines() if language == "sh" else ():
            done = labwave(*shlex.split(line)[1:])
            assert done.returncode == 0, (line, done.stderr)
            if "init" in line:
                coarsen(tmp_path / "lab" / "bench.toml")
    first = package.open_run(tmp_path / "runs" / "first").summary
    assert first["final_error_mm"] < 0.03 * first["width_mm"]
    monkeypatch.chdir(tmp_path)
    assert run_script("scripting.md")["summary"].status == "completed"
    assert run_script("runs.md")["last"].image.shape == (192, 213)
    assert run_script("planning.md")["rehearsal"].feasible
    shutil.copy(EXAMPLES / "heart.svg", tmp_path)
    for _, text in blocks("shapes.md", "toml"):
        (tmp_path / "shape.toml").write_text(text)
        rehearsal = package.rehearse(package.load_experiment("shape.toml"), "runs/first")
        assert rehearsal.feasible, rehearsal.refusal
    measured = run_script("measuring.md")
    assert measured["summary"]["speed_mm_per_s"] == pytest.approx(first["speed_mm_per_s"], rel=0.05)
    assert np.nanmedian(measured["speeds"]) == pytest.approx(0.7, rel=0.01)


def test_the_whole_experiment_runs_in_30_lines(tmp_path, monkeypatch, capsys):
    script = EXAMPLES / "whole_experiment.py"
    monkeypatch.chdir(tmp_path)
    runpy.run_path(script)
    assert capsys.readouterr().out.count("completed") == 2
    assert len(script.read_text().splitlines()) <= 30


@pytest.mark.parametrize("name", ["sine", "heart"])
def test_the_other_gel_examples_run(tmp_path, name):
    coarsen(bench := shutil.copy(EXAMPLES / "bench.toml", tmp_path / "bench.toml"))
    summary = package.run(EXAMPLES / f"{name}.toml", bench, tmp_path / "run")
    assert summary.status == "completed", summary.message
    assert summary.final_error_mm < 0.05 * summary.width_mm


def test_the_examples_for_a_recording_and_a_large_sweep_load():
    assert package.load_experiment(EXAMPLES / "recorded-wave.toml").response.delay_s > 0
    cases = load_sweep(EXAMPLES / "sweep-imperfections.toml").cases
    assert cases and not any(case.problem for case in cases)


def sweep_runs(path):
    return not any(case.problem for case in load_sweep(path).cases)


# For each table that a fragment may begin with: the file that it is part of, and how that is read.
HOMES = {
    "camera|rig": ("bench.toml", package.load_bench),
    "response|control": ("flower.toml", package.load_experiment),
    "run": ("series.toml", load_series),
    "grid|sample": ("sweep.toml", sweep_runs),
}
FRAGMENTS = [
    pytest.param(text, id=f"{page.stem}-{number}")
    for page in sorted(DOCS.glob("*.md"))
    for number, (_, text) in enumerate(blocks(page.name, "toml"))
    if not re.search(r"^\[(project|target)|light-valve", text, re.MULTILINE)
]


@pytest.mark.parametrize("text", FRAGMENTS)
def test_each_fragment_of_settings_is_valid_in_its_file(tmp_path, text):
    folder, fragment = shutil.copytree(EXAMPLES, tmp_path / "lab"), tomllib.loads(text)
    name, load = next(home for keys, home in HOMES.items() if fragment.keys() & keys.split("|"))
    values = tomllib.loads((folder / name).read_text("utf-8"))
    values.pop("rig", None)
    (folder / "tried.toml").write_text(tomlkit.dumps(values | fragment), "utf-8")
    assert load(folder / "tried.toml")
