import gc

import pytest


def pytest_runtest_logfinish():
    """What a test still held of its window must die on this thread too."""
    gc.collect()


@pytest.fixture
def user(qtbot, tmp_path, monkeypatch):
    """Someone at a new window. A fault that the window caught still fails the test."""
    from support.window import User

    monkeypatch.chdir(tmp_path)
    user = User(tmp_path)
    yield user
    user.close()
    assert not user.app.allWidgets(), "these could die on another thread"
    assert "Traceback" not in user.context.log_text(), user.context.log_text()
