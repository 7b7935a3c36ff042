"""The window that covers the projector's screen."""

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import (
    QCloseEvent,
    QColor,
    QGuiApplication,
    QImage,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QScreen,
)
from PyQt6.QtWidgets import QWidget

from .screens import is_virtual, pixel_shape

_UNIT_RGB = {"all": 0x010101, "red": 0x010000, "green": 0x000100, "blue": 0x000001}
_BYTE_IN_RGB32 = {"all": 1, "red": 2, "green": 1, "blue": 0}
_Format = QImage.Format


class OutputWindow(QWidget):
    dismissed = pyqtSignal(arguments=[])

    def __init__(self, shape: tuple[int, int], channel: str, idle_grey: int) -> None:
        super().__init__()
        self.shape, self.idle_grey, self.is_driven = shape, idle_grey, True
        self._colours = [0xFF000000 | grey * _UNIT_RGB[channel] for grey in range(256)]
        self._channel, self._pixels = channel, b""
        flags = (
            Qt.WindowType.FramelessWindowHint
            | Qt.WindowType.WindowStaysOnTopHint
            | Qt.WindowType.WindowDoesNotAcceptFocus
        )
        # An X11 window manager would move the window to the operator's screen on unplugging.
        self._unmanaged = QGuiApplication.platformName() == "xcb" or is_virtual()
        if self._unmanaged:
            flags |= Qt.WindowType.BypassWindowManagerHint
        self.setWindowFlags(flags)
        self.setWindowTitle("labwave output")
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAttribute(Qt.WidgetAttribute.WA_NoSystemBackground)
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)

    def cover(self, screen: QScreen) -> None:
        if self.isVisible() and self.geometry() == screen.geometry():
            return
        self.setScreen(screen)
        self.setGeometry(screen.geometry())  # without this it opens on the main screen
        if self._unmanaged:
            self.show()
        else:
            self.showFullScreen()

    def covers(self, screen: QScreen) -> bool:
        handle = self.windowHandle()
        return bool(handle and handle.isExposed()) and self.geometry() == screen.geometry()

    def present(self, pixels: bytes = b"") -> None:
        """Draw these greys, or the idle level, and wait until the display server has them."""
        self._pixels = pixels
        self.repaint()
        QGuiApplication.sync()

    def rest_soon(self) -> None:
        self._pixels = b""
        self.update()

    def read_back(self, screen: QScreen) -> bytes:
        """The screen's pixels in the channel in use, or in green where all are."""
        grabbed = self.grab() if is_virtual() else screen.grabWindow(0)  # type: ignore[arg-type]
        image = grabbed.toImage().convertToFormat(_Format.Format_RGB32)
        bits = image.constBits()
        if bits is None or (image.height(), image.width()) != pixel_shape(screen):
            return b""
        return bits.asstring(image.sizeInBytes())[_BYTE_IN_RGB32[self._channel] :: 4]

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            if not self._pixels:
                painter.fillRect(self.rect(), QColor(self._colours[self.idle_grey]))
                return
            rows, columns = self.shape
            # Qt draws an indexed image several times slower than either of these.
            if self._channel == "all":
                image = QImage(self._pixels, columns, rows, columns, _Format.Format_Grayscale8)
            else:
                indexed = QImage(self._pixels, columns, rows, columns, _Format.Format_Indexed8)
                indexed.setColorTable(self._colours)
                image = indexed.convertToFormat(_Format.Format_RGB32)
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Source)
            image.setDevicePixelRatio(self.devicePixelRatio())
            painter.drawImage(0, 0, image)

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        # The right button, because a pointer that strayed here is double-clicked with the left.
        if event and event.button() == Qt.MouseButton.RightButton and not self.is_driven:
            self.dismissed.emit()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if not self.is_driven:
            self.dismissed.emit()
        elif event:
            event.ignore()
