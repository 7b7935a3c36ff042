import pytest


@pytest.fixture
def user(qtbot, tmp_path, monkeypatch):
    """Someone at a new window. A fault that the window caught still fails the test."""
    from support.window import User

    monkeypatch.chdir(tmp_path)
    user = User(tmp_path)
    yield user
    user.close()
    assert "Traceback" not in user.context.log_text(), user.context.log_text()
