"""Presses the window's own buttons, one next action after another, for `gaitloop demo`."""

import time

from gaitloop.ui.window import Window

_LOOK_S = 2.0  # at each step, for the person watching
_REAL_TIME_COMMANDS = 3


class Autopilot:
    """Closes the window at the end. It never resumes a run that somebody stopped."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self._acted_s = time.monotonic()
        window.setup.try_simulated()
        window.timer.timeout.connect(self.tick)

    def tick(self) -> None:
        window, session = self._window, self._window.session
        if (
            session.run
            and session.run.tally.commands + session.run.tally.timeouts >= _REAL_TIME_COMMANDS
        ):
            window.feedback.hurry.setChecked(True)
        if session.plan or session.connecting:
            self._acted_s = time.monotonic()
        if time.monotonic() - self._acted_s < _LOOK_S:
            return
        self._acted_s = time.monotonic()
        if window.page is window.review:
            window.close()
        elif not session.notice or session.notice.tone != "bad":
            if window.page is window.feedback and window.feedback.picker.problem:
                window.feedback.picker.override.setChecked(True)
            window.page.primary.click()
