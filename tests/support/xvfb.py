"""A private X server with two screens: `main`, and `proj` to its right."""

import contextlib
import os
import shutil
import subprocess
import sys
import time

import pytest


class TwoScreens:
    """`env` points a process at this server. Output windows end when the server does."""

    def __init__(self, number, server, main_px, proj_px):
        self.server, self.main_px, self.proj_px = server, main_px, proj_px
        self.env = {
            "DISPLAY": f":{number}",
            "QT_QPA_PLATFORM": "xcb",
            "WAYLAND_DISPLAY": "",
            # Keep away from the desktop of whoever runs the tests.
            "XDG_CURRENT_DESKTOP": "",
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
        }

    def run(self, *command):
        if not shutil.which(command[0]):
            pytest.skip(f"{command[0]} is not installed")
        env = {**os.environ, **self.env}
        arguments = list(map(str, command))
        return subprocess.run(arguments, env=env, check=True, capture_output=True, text=True).stdout

    def plug(self, size_px=None):
        width, height = size_px or self.proj_px
        area = f"{width}/212x{height}/159+{self.main_px[0]}+0"
        self.run("xrandr", "--setmonitor", "proj", area, "none")

    def unplug(self):
        self.run("xrandr", "--delmonitor", "proj")

    def pixels(self, screen="proj"):
        """[row, column, RGB] straight from the server, without Qt."""
        import numpy as np
        from PIL import ImageGrab, features

        if not features.check("xcb"):
            pytest.skip("this Pillow cannot read an X screen")
        whole = np.asarray(ImageGrab.grab(xdisplay=self.env["DISPLAY"]))
        left = self.main_px[0] if screen == "proj" else 0
        width, height = self.proj_px if screen == "proj" else self.main_px
        return whole[:height, left : left + width]

    def stop(self):
        self.server.terminate()
        self.server.wait()


@contextlib.contextmanager
def two_screens(main_px=(640, 480), proj_px=(800, 600)):
    """Sizes are (width, height). Skips the test where Xvfb or Qt's libraries are missing."""
    from labwave.drivers.screen.system import system_problems

    if not (sys.platform == "linux" and shutil.which("Xvfb") and shutil.which("xrandr")):
        pytest.skip("needs Xvfb and xrandr: apt install xvfb x11-xserver-utils")
    for cause, cure in system_problems():
        if "Qt" in cause:
            pytest.skip(f"{cause} {cure}")
    size = f"{main_px[0] + proj_px[0]}x{max(main_px[1], proj_px[1])}x24"
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", size, "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            display = TwoScreens(int(server.stdout.readline()), server, main_px, proj_px)
            area = f"{main_px[0]}/339x{main_px[1]}/190+0+0"
            display.run("xrandr", "--setmonitor", "*main", area, "screen")
            display.plug()
            yield display
        finally:
            server.terminate()


def eventually(condition, timeout_s=30.0):
    """Whether `condition()` comes true. The limit is for loaded machines, and is rarely met."""
    deadline = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True
