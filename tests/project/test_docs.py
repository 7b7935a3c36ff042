import ast
import re
import runpy
from importlib import import_module
from importlib.metadata import entry_points

import pytest
from support.manual import DOCS, EXAMPLES, PROJECT, blocks

import labwave as package

PAGES = [PROJECT / "README.md", *sorted(DOCS.glob("*.md"))]


def test_the_reference_is_that_of_the_code():
    made = runpy.run_path(DOCS / "make_reference.py")["reference"]()
    assert made == (DOCS / "reference.md").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_files_exist(page):
    text = page.read_text("utf-8")
    links = [page.parent / each for each in re.findall(r"\]\(([^)#:]+)[)#]", text)]
    named = [PROJECT / each for each in re.findall(r"\b(?:benchmarks|examples)/[\w-]+\.\w+", text)]
    assert [path for path in links + named if not path.exists()] == []


def test_every_public_name_is_documented_and_every_entry_point_loads():
    page = (DOCS / "scripting.md").read_text("utf-8")
    for name in package.__all__:
        assert getattr(package, name).__name__ == name
        assert f"`{name}" in page
    for group in ("commands", "rigs", "cameras", "projectors", "shutters"):
        assert all(callable(each.load()) for each in entry_points(group=f"labwave.{group}"))


def test_examples_import_only_what_is_public():
    rows = re.findall(
        r"^\| `(labwave[\w.]+)` \|(.*?)\|", (DOCS / "scripting.md").read_text("utf-8"), re.M
    )
    public = {(module, name) for module, names in rows for name in re.findall(r"\w+", names)}
    public |= {("labwave", name) for name in package.__all__}
    assert all(hasattr(import_module(module), name) for module, name in public)
    scripts = [text for page in PAGES[1:] for _, text in blocks(page.name, "python")]
    scripts.append((EXAMPLES / "whole_experiment.py").read_text("utf-8"))
    imported = {
        (node.module, alias.name)
        for script in scripts
        for node in ast.walk(ast.parse(script))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("labwave")
        for alias in node.names
    }
    assert imported - public == set()
