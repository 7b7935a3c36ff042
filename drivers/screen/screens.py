"""The screens that Qt sees."""

import os

from PyQt6.QtGui import QGuiApplication, QScreen


def screen_name(screen: QScreen) -> str:
    return screen.name() or "unnamed"


def screens_named(name: str | None) -> list[QScreen]:
    return [each for each in QGuiApplication.screens() if screen_name(each) == name]


def pixel_shape(screen: QScreen) -> tuple[int, int]:
    size, ratio = screen.geometry(), screen.devicePixelRatio()
    return round(size.height() * ratio), round(size.width() * ratio)


def label(screen: QScreen) -> str:
    rows, columns = pixel_shape(screen)
    main = ", main screen" if screen is QGuiApplication.primaryScreen() else ""
    return f"{screen_name(screen)} ({columns}×{rows} px, {screen.refreshRate():.0f} Hz{main})"


def is_virtual() -> bool:
    return QGuiApplication.platformName() in ("offscreen", "minimal")


def identity(name: str) -> str:
    if QGuiApplication.platformName() == "xcb":
        return f"screen {name} of {os.environ.get('DISPLAY', '').removesuffix('.0')}"
    # A virtual screen exists only inside this process.
    return f"screen {name} of process {os.getpid()}" if is_virtual() else f"screen {name}"


def doubts(screen: QScreen) -> list[str]:
    """Reasons why the pixels drawn may not be the pixels projected."""
    name, others = screen_name(screen), [s for s in QGuiApplication.screens() if s is not screen]
    if is_virtual():
        return [f"The screen {name!r} is virtual and lights nothing. Unset QT_QPA_PLATFORM."]
    found = []
    if screen is QGuiApplication.primaryScreen():
        found.append(
            f"{name!r} is the main screen, where notifications appear. "
            "Extend the desktop onto the projector, and make another screen the main one."
        )
    if any(each.geometry().intersects(screen.geometry()) for each in others):
        found.append(f"{name!r} mirrors another screen. Set the desktop to extend instead.")
    if screen.depth() < 24:
        found.append(f"{name!r} has {screen.depth()}-bit colour, so greys are lost. Use 24 bits.")
    if screen.devicePixelRatio() != 1 or QGuiApplication.platformName().startswith("wayland"):
        found.append(
            f"The system may rescale images on {name!r}. Set its scale to 100 %, "
            "and look at `labwave doctor --test-pattern`."
        )
    return found
