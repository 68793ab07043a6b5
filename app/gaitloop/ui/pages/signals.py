"""Signals: the live traces."""

from PyQt6.QtWidgets import QScrollBar

from gaitloop.ui.models.session import Session
from gaitloop.ui.pages.page import Action, Page
from gaitloop.ui.views.traces import ROW_UV, Traces
from gaitloop.ui.widgets import card, column, combo, label, refill, row, shrinkable

_ROWS_SHOWN = 40


class SignalsPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "Signals", "Check that every channel is alive and quiet.")
        self._seen: object = None
        self.traces = Traces()
        self._gain = combo()
        sizes = [(f"{ROW_UV['eeg'] / gain:g} µV", gain) for gain in (4.0, 2.0, 1.0, 0.5, 0.2, 0.05)]
        refill(self._gain, sizes, 1.0)
        self._gain.setAccessibleName("EEG scale")
        self._streams = shrinkable(label(style="muted"))
        self._scale = label(style="muted")
        self._paging = QScrollBar()
        self._paging.setPageStep(_ROWS_SHOWN)
        top = row((self._streams, 1), label("Between rows: EEG", "muted"), self._gain, self._scale)
        self.set_body(column(card("", top, (row((self.traces, 1), self._paging, spacing=4), 1))))

    @property
    def done(self) -> bool:
        return self._seen is not None and self._seen is self.session.connected

    def refresh(self) -> None:
        live, status = self.session.live, self.session.status
        traces = [(info, row) for info in live.streams for row in range(len(info.channels))]
        self._paging.setMaximum(max(len(traces) - _ROWS_SHOWN, 0))
        self._paging.setVisible(len(traces) > _ROWS_SHOWN)
        self.traces.gain = gain = self._gain.currentData()
        first = self._paging.value()
        self.traces.draw(live, traces[first : first + _ROWS_SHOWN], status.time_s if status else 0)
        kinds = [kind for kind in ("eog", "emg") if any(info.rows(kind) for info in live.streams)]
        self._scale.setText("   ".join(f"{k.upper()} {ROW_UV[k] / gain:g} µV" for k in kinds))
        described = [f"{s.name}: {len(s.channels)} channels, {s.sfreq:g} Hz" for s in live.streams]
        self._streams.setText("  ·  ".join(described) or "No source is connected.")
        if status and not any(stream.problem for stream in status.streams):
            self._seen = self.session.connected

    def action(self) -> Action:
        if not self.session.status:
            return self.next_page("Setup", "Go to Setup", "Connect a signal source first.")
        problem = next((s.problem for s in self.session.status.streams if s.problem), "")
        if self.session.status.source_ended:
            problem = "The file has played to its end. A run starts it again."
        advice = (
            "Ask for a blink and a heel lift: both should show. Offsets are removed for display."
        )
        return self.next_page("Record", "Go on to recording", problem or advice)
