"""One trial's phases along a time line."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QWidget

from gaitloop.protocol.paradigm import Phase
from gaitloop.ui.theme import colours


def _length(phase: Phase) -> str:
    longest_s = phase.duration_s + phase.jitter_s
    if phase.has_result:
        return f"≤ {longest_s:g} s"
    return f"{phase.duration_s:g}–{longest_s:g} s" if phase.jitter_s else f"{longest_s:g} s"


class Timeline(QWidget):
    """A click, or the arrow keys, choose the phase to preview."""

    def __init__(self) -> None:
        super().__init__()
        self.phases: Sequence[Phase] = ()
        self.chosen = 0
        self.setFixedHeight(48)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Time line of one trial")

    def draw(self, phases: Sequence[Phase]) -> None:
        if [p.name for p in phases] != [p.name for p in self.phases]:
            self.chosen = next((n for n, p in enumerate(phases) if p.activity != "rest"), 0)
        if phases != self.phases:
            self.phases = phases
            self.update()

    def boxes(self) -> list[QRectF]:
        lengths = [phase.duration_s + phase.jitter_s / 2 for phase in self.phases]
        edges = [(self.width() - 2) * s / sum(lengths) + 1 for s in accumulate(lengths, initial=0)]
        return [QRectF(a, 1, b - a - 3, self.height() - 2) for a, b in pairwise(edges)]

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event:
            self._choose(sum(box.right() < event.position().x() for box in self.boxes()))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        steps: dict[int, int] = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}
        self._choose(self.chosen + steps.get(event.key() if event else 0, 0))

    def _choose(self, index: int) -> None:
        self.chosen = min(max(index, 0), len(self.phases) - 1)
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if not self.phases:
            return
        c = colours()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for index, (phase, box) in enumerate(zip(self.phases, self.boxes(), strict=True)):
                fill = QColor(c.series[1] if phase.device != "none" else c.accent)
                fill.setAlpha(70)
                quiet = phase.activity == "rest" and phase.device == "none"
                painter.setBrush(QColor(c.field) if quiet else fill)
                painter.setPen(QPen(QColor(c.text if index == self.chosen else c.line), 1.5))
                painter.drawRoundedRect(box, 5, 5)
                painter.setPen(QColor(c.text))
                lines = (
                    self.fontMetrics().elidedText(
                        text, Qt.TextElideMode.ElideRight, int(box.width())
                    )
                    for text in (phase.name, _length(phase))
                )
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, "\n".join(lines))
