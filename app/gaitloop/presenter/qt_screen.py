"""The participant's screen, drawn by Qt."""

import time

from PyQt6.QtCore import QEvent, QRectF, Qt, QTimer
from PyQt6.QtGui import QGuiApplication, QKeyEvent, QPainter, QPaintEvent, QRasterWindow, QScreen

from gaitloop.engine.interfaces import Ready, Shown, StopKey
from gaitloop.engine.link import Link
from gaitloop.errors import GaitloopError
from gaitloop.presenter.paint import paint_scene
from gaitloop.presenter.remote import Prepare, ScreenSettings, StandBy
from gaitloop.protocol.scene import Scene


def chosen_screen(monitor: str) -> QScreen | None:
    """The monitor to fill, or None for a window."""
    screens = QGuiApplication.screens()
    if monitor == "window":
        return None
    if not monitor:
        return next((s for s in screens if s is not QGuiApplication.primaryScreen()), None)
    for number, screen in enumerate(screens, start=1):
        if monitor in (str(number), screen.name()):
            return screen
    raise GaitloopError(f"The monitor '{monitor}' is not connected. Connect it, or choose another.")


class _Window(QRasterWindow):
    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link = link
        self._scene = Scene()
        self._unshown: list[int] = []
        self.setTitle("Gaitloop: participant")

    def listen(self) -> None:
        if not self._link.alive:
            QGuiApplication.quit()
        for message in self._link.receive():
            if isinstance(message, Prepare):
                self.setVisible(True)
                self._link.send(Ready())
            elif isinstance(message, StandBy):
                self._scene = Scene()
                self.setVisible(self.windowState() == Qt.WindowState.WindowFullScreen)
                self.update()
            else:
                self._scene = message.scene
                self._unshown += [] if message.number is None else [message.number]
                self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            paint_scene(painter, QRectF(0, 0, self.width(), self.height()), self._scene)

    def event(self, event: QEvent | None) -> bool:
        handled = super().event(event)
        if event and event.type() == QEvent.Type.UpdateRequest:
            while self._unshown:
                self._link.send(Shown(self._unshown.pop(0), time.perf_counter()))
        return handled

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() == Qt.Key.Key_Escape:
            self._link.send(StopKey())


def serve(link: Link, settings: ScreenSettings) -> None:
    application = QGuiApplication(["gaitloop"])
    window = _Window(link)
    if screen := chosen_screen(settings.monitor):
        window.setScreen(screen)
        window.setGeometry(screen.geometry())
        window.setCursor(Qt.CursorShape.BlankCursor)
        window.showFullScreen()
    else:
        # Bottom left, so that it covers neither STOP nor the run's buttons.
        room = application.screens()[0].availableGeometry()
        window.setGeometry(room.left(), room.bottom() - 197, 352, 198)
        window.show()
    timer = QTimer()
    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(window.listen)
    timer.start(2)
    application.exec()
