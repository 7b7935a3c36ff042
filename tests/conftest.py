import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["QT_QPA_PLATFORM"] = "offscreen"
# The test workers fill the cores already, and idle library threads spin.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
    os.environ.setdefault(name, "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

try:
    importlib.import_module("PyQt6.QtWidgets")
except ImportError as error:
    QT_PROBLEM = f"Qt cannot load here: {error}"

    @pytest.fixture
    def qapp():
        pytest.skip(QT_PROBLEM)

    @pytest.fixture
    def qtbot(qapp):
        """Never reached: `qapp` skips first."""
else:
    pytest_plugins = ["pytestqt.plugin"]


@pytest.fixture(scope="session")
def recordings():
    folder = Path(__file__).parents[2] / "shared" / "recordings"
    if not folder.is_dir():
        pytest.skip("the real recordings are not beside the project")
    return folder


@pytest.fixture
def labwave(tmp_path):
    """Run the command line in an empty folder. A traceback fails any test."""

    def run(*arguments, env=None):
        done = subprocess.run(
            [sys.executable, "-m", "labwave", *map(str, arguments)],
            cwd=tmp_path,
            env={**os.environ, **(env or {})},
            capture_output=True,
            encoding="utf-8",
            timeout=600,
            check=False,
        )
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run
