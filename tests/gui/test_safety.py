import pytest

pytest.importorskip("PyQt6.QtWidgets", exc_type=ImportError)
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication
from support.window import Spy, held_in, interrupt, pause

from labwave.storage.runs.reader import open_run


@pytest.mark.parametrize(("kind", "phase"), [("gel", "calibrate"), ("valve", "control")])
def test_stop_restart_and_close_leave_nothing_open(qtbot, tmp_path, kind, phase):
    interrupt(tmp_path, phase, kind)


@pytest.mark.parametrize("how", ["esc in a dialog", "button under a dialog", "esc in a list"])
def test_safe_light_works_whatever_is_open(user, how):
    user.open_toy()
    spy, page = Spy(user.workbench.link.session), user.step("bench")
    user.click(page.pattern)
    user.wait(lambda: not spy.is_safe)
    if how == "esc in a list":
        page.pickers["rig"].choice.showPopup()
        QTest.keyClick(page.pickers["rig"].choice.view(), Qt.Key.Key_Escape)
    else:
        user.press("Ctrl+O")
        assert QApplication.activeModalWidget() is None
        if how == "esc in a dialog":
            QTest.keyClick(user.dialog().focusWidget() or user.dialog(), Qt.Key.Key_Escape)
        else:
            user.click(user.window.header.safe)
    user.settle()
    assert spy.is_safe
    assert "The light is safe" in user.window.status.text.text()


def test_closing_asks_first_and_the_run_needs_no_window(user):
    user.open_toy("valve")
    with held_in(user, "calibrate") as reached:
        user.press("F5")
        user.wait(reached)
        user.window.close()
        user.answer("Keep running")
        pause(0.1)
        assert user.window.isVisible() and user.workbench.is_doing("Running")
    # The window's thread now stands still until the whole run is over.
    run = user.workbench.last_run
    while run.summary is None and not user.workbench.worker.stop.wait(0.05):
        pass
    assert open_run(run.folder).summary["status"] == "completed"


@pytest.mark.parametrize("in_a_run", [False, True])
def test_a_lost_camera_is_told_and_the_bench_can_be_opened_again(user, in_a_run):
    user.open_toy()
    page, session = user.step("bench"), user.workbench.link.session
    spy = Spy(session)

    def unplugged():
        raise OSError("unplugged")

    with held_in(user, "calibrate") as reached:
        if in_a_run:
            user.press("F5")
            user.wait(reached)
        session.rig.rig.camera.grab = unplugged
    user.step("bench")
    user.wait(lambda: user.state("bench") == "blocked" and spy.closed == {"camera", "projector"})
    assert "unplugged" in page.notice.text.text()
    user.click(page.notice.copy)
    assert "unplugged" in QApplication.clipboard().text()
    user.click(page.connect)
    user.settle()
    assert user.state("bench") == "done"


def test_a_fault_of_our_own_does_not_end_the_program(user, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(user.page, "refresh", lambda: 1 / 0)
        user.wait(user.page.notice.isVisible)
    assert "ZeroDivisionError" in user.page.notice.text.text()
    assert user.context.log_text().count("Traceback") == 1
    user.context.lines.clear()
