"""The Qt back end. With OpenGL it waits for the monitor's refresh; without, it cannot."""

import ctypes
import time
from collections.abc import Sequence

from PyQt6.QtCore import QEvent, QObject, QRectF, Qt
from PyQt6.QtGui import (
    QGuiApplication,
    QKeyEvent,
    QOpenGLContext,
    QPaintDeviceWindow,
    QPainter,
    QPaintEvent,
    QRasterWindow,
)
from PyQt6.QtOpenGL import QOpenGLWindow

from gaitloop.engine.link import Link
from gaitloop.presenter import monitors
from gaitloop.presenter.layout import Shape
from gaitloop.presenter.paint import paint_shapes
from gaitloop.presenter.player import Canvas, Player
from gaitloop.presenter.remote import ScreenSettings

_COLOUR_BUFFER = 0x4000


def _paint(window: QPaintDeviceWindow, layers: Sequence[Sequence[Shape]]) -> None:
    with QPainter(window) as painter:
        for shapes in layers:
            paint_shapes(painter, QRectF(0, 0, window.width(), window.height()), shapes)


class _GlWindow(QOpenGLWindow):
    layers: Sequence[Sequence[Shape]] = ((),)

    def paintGL(self) -> None:
        _paint(self, self.layers)

    def wait_for_flip(self) -> None:
        """A swap only queues. Touching the new back buffer cannot finish until it has happened."""
        if context := self.context():
            call = ctypes.CFUNCTYPE(None, ctypes.c_uint)
            call(int(context.getProcAddress(b"glClear") or 0))(_COLOUR_BUFFER)
            ctypes.CFUNCTYPE(None)(int(context.getProcAddress(b"glFinish") or 0))()


class _RasterWindow(QRasterWindow):
    layers: Sequence[Sequence[Shape]] = ((),)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        _paint(self, self.layers)

    def wait_for_flip(self) -> None:
        QGuiApplication.sync()


class QtCanvas(QObject):
    def __init__(self, monitor: str) -> None:
        super().__init__()
        self._screen = monitors.chosen_screen(monitor)
        self.frame_s = monitors.frame_s(self._screen)
        self._escaped = self._closed = False
        self._window = _GlWindow() if QOpenGLContext().create() else _RasterWindow()
        self._window.setTitle(monitors.TITLE)
        QObject.installEventFilter(self._window, self)
        if self._screen:
            self._window.setScreen(self._screen)
            self._window.setGeometry(self._screen.geometry())
            self._window.setCursor(Qt.CursorShape.BlankCursor)
            self._window.showFullScreen()
        else:
            self._window.setFlag(Qt.WindowType.WindowStaysOnTopHint)
            self._window.setGeometry(monitors.window_place())

    def set_visible(self, visible: bool) -> None:
        self._window.setVisible(visible or self._screen is not None)
        deadline_s = time.monotonic() + 5
        while visible and not self._window.isExposed() and time.monotonic() < deadline_s:
            QGuiApplication.processEvents()
            time.sleep(0.002)

    def rehearse(self, shapes: Sequence[Shape]) -> None:
        self._draw([shapes, ()])  # the empty layer blacks the first out

    def flip(self, shapes: Sequence[Shape]) -> float | None:
        return self._draw([shapes])

    def poll(self) -> bool:
        QGuiApplication.processEvents()
        if self._closed:
            raise SystemExit
        escaped, self._escaped = self._escaped, False
        return escaped

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            self._escaped |= event.key() == Qt.Key.Key_Escape
        self._closed |= event is not None and event.type() == QEvent.Type.Close
        return False

    def _draw(self, layers: Sequence[Sequence[Shape]]) -> float | None:
        window = self._window
        window.layers = layers
        if not window.isExposed():
            return None
        window.update()
        QGuiApplication.sendEvent(window, QEvent(QEvent.Type.UpdateRequest))  # now, not on a timer
        window.wait_for_flip()
        return time.perf_counter()


def serve(link: Link, settings: ScreenSettings) -> None:
    _application = QGuiApplication(["gaitloop"])
    canvas: Canvas = QtCanvas(settings.monitor)
    Player(link, canvas, settings).run()
