"""Draws a scene with Qt, for the participant's screen and for its mirror."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPolygonF

from gaitloop.presenter.layout import BACKGROUND, INK, Polygon, Words, lay_out
from gaitloop.protocol.scene import Scene


def paint_scene(painter: QPainter, area: QRectF, scene: Scene) -> None:
    painter.fillRect(area, QColor(BACKGROUND))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    unit, centre = min(area.height(), area.width() * 0.8), area.center()

    def place(x: float, y: float) -> QPointF:
        return QPointF(centre.x() + x * unit, centre.y() - y * unit)

    for shape in lay_out(scene):
        match shape:
            case Polygon(points, colour):
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(QColor(colour))
                painter.drawPolygon(QPolygonF([place(*point) for point in points]))
            case Words(text, y, size, width):
                font = painter.font()
                font.setPixelSize(max(round(size * unit), 6))
                painter.setFont(font)
                painter.setPen(QColor(INK))
                box = QRectF(place(-width / 2, y + 0.5), place(width / 2, y - 0.5))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, text)
