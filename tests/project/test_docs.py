import re
import runpy
import shlex
import shutil
from importlib.metadata import entry_points
from pathlib import Path

import pytest
import tomlkit

import labwave as package

PROJECT = Path(__file__).parents[2]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def blocks(page):
    text = (PROJECT / "docs" / page).read_text("utf-8")
    return re.findall(r"```(sh|toml|python)\n(.*?)```", text, re.DOTALL)


def coarsen(bench_file):
    """The same gel, seen with fewer pixels and frames, to keep the suite short."""
    values = tomlkit.loads(bench_file.read_text("utf-8"))
    values["rig"].update(camera_shape=[192, 213], projector_shape=[160, 213], mm_per_px=0.09)
    values["optics"]["mm_per_px"], values["timing"]["step_s"] = 0.09, 2.0
    bench_file.write_text(tomlkit.dumps(values), "utf-8")


def test_the_reference_is_that_of_the_code():
    made = runpy.run_path(PROJECT / "docs" / "make_reference.py")["reference"]()
    assert made == (PROJECT / "docs" / "reference.md").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_files_exist(page):
    text = page.read_text("utf-8")
    links = [page.parent / each for each in re.findall(r"\]\(([^)#:]+)[)#]", text)]
    named = [PROJECT / each for each in re.findall(r"\b(?:benchmarks|examples)/[\w-]+\.\w+", text)]
    assert [path for path in links + named if not path.exists()] == []


def test_every_public_name_is_documented_and_every_entry_point_loads():
    page = (PROJECT / "docs" / "scripting.md").read_text("utf-8")
    for name in package.__all__:
        assert getattr(package, name).__name__ == name
        assert f"`{name}" in page
    for group in ("commands", "rigs", "cameras", "projectors", "shutters"):
        assert all(callable(each.load()) for each in entry_points(group=f"labwave.{group}"))


def test_the_tutorial_and_the_scripting_page_run(labwave, tmp_path, monkeypatch):
    for language, text in blocks("tutorial.md"):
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
    (tmp_path / "script.py").write_text(blocks("scripting.md")[0][1])
    assert runpy.run_path("script.py")["summary"].status == "completed"


def test_the_whole_experiment_runs_in_30_lines(tmp_path, monkeypatch, capsys):
    script = PROJECT / "examples" / "whole_experiment.py"
    monkeypatch.chdir(tmp_path)
    runpy.run_path(script)
    assert capsys.readouterr().out.count("completed") == 2
    assert len(script.read_text().splitlines()) <= 30


@pytest.mark.parametrize("name", ["sine", "heart"])
def test_the_other_gel_examples_run(tmp_path, name):
    examples = PROJECT / "examples"
    bench = Path(shutil.copy(examples / "bench.toml", tmp_path))
    coarsen(bench)
    summary = package.run(examples / f"{name}.toml", bench, tmp_path / "run")
    assert summary.status == "completed", summary.message
    assert summary.final_error_mm < 0.05 * summary.width_mm
