"""Holding off the screensaver and sleep for as long as this process lives."""

import ctypes
import os
import subprocess
import sys
from typing import Any

from PyQt6.QtGui import QGuiApplication

_CONTINUOUS_SYSTEM_AND_DISPLAY = 0x80000003


class KeepAwake:
    def __init__(self) -> None:
        self._x11: Any = None
        self._x11_display = ctypes.c_void_p()
        try:
            self.works = self._begin()
        except (OSError, ImportError):
            self.works = False

    def nudge(self) -> None:
        """X11 has no lasting request: its idle time must be reset again and again."""
        if self._x11_display:
            self._x11.XResetScreenSaver(self._x11_display)
            self._x11.XFlush(self._x11_display)

    def _begin(self) -> bool:
        if sys.platform == "win32":
            request = ctypes.c_uint(_CONTINUOUS_SYSTEM_AND_DISPLAY)
            return bool(ctypes.windll.kernel32.SetThreadExecutionState(request))
        if sys.platform == "darwin":
            subprocess.Popen(["caffeinate", "-d", "-i", "-w", str(os.getpid())])
            return True
        on_x11 = QGuiApplication.platformName() == "xcb"
        if on_x11:
            self._x11 = ctypes.CDLL("libX11.so.6")
            self._x11.XOpenDisplay.restype = ctypes.c_void_p
            self._x11_display = ctypes.c_void_p(self._x11.XOpenDisplay(None))
        # A desktop keeps an idle timer of its own, which resetting X11's may not reach.
        if os.environ.get("XDG_CURRENT_DESKTOP") or not on_x11:
            return _ask_desktop()
        return bool(self._x11_display)


def _ask_desktop() -> bool:
    if not os.environ.get("DBUS_SESSION_BUS_ADDRESS"):
        return False
    from PyQt6.QtDBus import QDBusConnection, QDBusMessage

    service = "org.freedesktop.ScreenSaver"
    call: Any = QDBusMessage.createMethodCall(
        service, "/org/freedesktop/ScreenSaver", service, "Inhibit"
    )
    call.setArguments(["labwave", "Lighting a sample"])
    reply: Any = QDBusConnection.sessionBus().call(call, timeout=2000)
    return bool(reply.type() == QDBusMessage.MessageType.ReplyMessage)
