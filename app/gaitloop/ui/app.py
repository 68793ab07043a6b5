"""Starts Qt and shows the window."""

import signal
import sys
from collections.abc import Callable

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication

from gaitloop.engine.interrupts import ENDING_SIGNALS
from gaitloop.engine.messages import Stop
from gaitloop.engine.trouble import describe
from gaitloop.errors import GaitloopError
from gaitloop.storage.settings import Settings, load_settings
from gaitloop.ui.autopilot import Autopilot
from gaitloop.ui.models.session import Notice, Session
from gaitloop.ui.window import Window


def show_window() -> None:
    settings, problem = load_settings()
    session = Session(settings)
    if problem:
        session.notice = Notice(problem, "warn")
    _show(session, lambda _: None)


def show_demo(settings: Settings, seed: int) -> None:
    _show(Session(settings, remember=False, seed=seed), Autopilot)


def report_error(session: Session, error: BaseException) -> None:
    """What a slot raises becomes a notice. If it was unexpected, the device stops too."""
    if not isinstance(error, GaitloopError):
        session.send(Stop("The window met an error."))
    session.notice = Notice(describe(error))


def _show(session: Session, attach: Callable[[Window], object]) -> None:
    application = QApplication(["gaitloop"])
    sys.excepthook = lambda _kind, error, _trace: report_error(session, error)
    window = Window(application, session)
    for number in ENDING_SIGNALS:
        signal.signal(number, lambda *_: QTimer.singleShot(0, window.close))
    room = application.screens()[0].availableGeometry()
    window.resize(min(room.width(), 1440), min(room.height(), 860))
    window.show()
    _driver = attach(window)
    try:
        application.exec()
    finally:
        session.disconnect()
