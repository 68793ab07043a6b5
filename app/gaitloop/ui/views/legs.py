"""The exoskeleton from the side, drawn from its joint angles."""

import math
from collections.abc import Mapping

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QWidget

from gaitloop.engine.interfaces import DeviceState
from gaitloop.ui.theme import colours

# In metres, with y downwards and the floor at 0.
_THIGH, _SHANK, _FOOT, _SOLE, _TRUNK, _SEAT = 0.43, 0.42, 0.19, 0.06, 0.48, 0.50


def _along(start: QPointF, length: float, from_down_deg: float) -> QPointF:
    angle = math.radians(from_down_deg)
    return start + QPointF(math.sin(angle), math.cos(angle)) * length


def _leg(joints: Mapping[str, float], side: str) -> list[QPointF]:
    """Hip, knee, ankle and toe, from a hip at the origin."""
    hip, knee, ankle = (joints.get(f"{joint}_{side}", 0) for joint in ("hip", "knee", "ankle"))
    points = [QPointF(), _along(QPointF(), _THIGH, hip)]
    points.append(_along(points[-1], _SHANK, hip - knee))
    return [*points, _along(points[-1], _FOOT, hip - knee + 90 + ankle)]


def _limb(start: QPointF, end: QPointF, first: float, second: float) -> QPainterPath:
    """A tapering segment with round ends of the given radii."""
    span = end - start
    normal = QPointF(-span.y(), span.x()) / math.hypot(span.x(), span.y())
    path = QPainterPath()
    path.setFillRule(Qt.FillRule.WindingFill)
    corners = [
        start - normal * first,
        end - normal * second,
        end + normal * second,
        start + normal * first,
    ]
    path.addPolygon(QPolygonF(corners))
    path.addEllipse(start, first, first)
    path.addEllipse(end, second, second)
    return path


class Legs(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.state = DeviceState()
        self.setMinimumSize(160, 150)
        self.setAccessibleName("Exoskeleton")

    def draw(self, state: DeviceState) -> None:
        if state != self.state:
            self.state = state
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        joints, c = self.state.joints_deg, colours()
        with QPainter(self) as painter:
            if not joints:
                painter.setPen(QColor(c.muted))
                painter.drawText(
                    self.rect(), Qt.AlignmentFlag.AlignCenter, "No joint angles to draw"
                )
                return
            left, right = _leg(joints, "left"), _leg(joints, "right")
            seated = min(joints.get("hip_left", 0), joints.get("hip_right", 0), 80) / 80
            drop = max(point.y() for point in left + right) + _SOLE
            hip = QPointF(-0.42 * max(seated, 0), -max(drop, _SEAT) if seated < 1 else -_SEAT)
            tall = 1.9 if self.state.posture == "standing" or seated < 1 else 1.45
            scale = min(self.height() / tall, self.width() / 1.45)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(self.width() / 2, (self.height() + (tall - 0.08) * scale) / 2)
            painter.scale(scale, scale)
            self._room(painter, with_seat=self.state.posture == "sitting" or seated > 0.3)
            painter.translate(hip)
            self._draw_leg(painter, left, 0.55)
            self._body(painter, lean_deg=30 * math.sin(math.pi * max(seated, 0)) ** 2)
            self._draw_leg(painter, right, 1.0)

    def _room(self, painter: QPainter, *, with_seat: bool) -> None:
        parts = [QRectF(-0.7, 0, 1.4, 0.015)]
        if with_seat:
            parts += [QRectF(-0.6, -0.42, 0.46, 0.05), QRectF(-0.6, -0.95, 0.05, 0.95)]
            parts.append(QRectF(-0.2, -0.42, 0.04, 0.42))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colours().line))
        for part in parts:
            painter.drawRoundedRect(part, 0.015, 0.015)

    def _body(self, painter: QPainter, lean_deg: float) -> None:
        shoulder = _along(QPointF(), _TRUNK, 180 - lean_deg)
        elbow = _along(shoulder, 0.28, 12)
        body = QColor(colours().muted)
        painter.fillPath(_limb(QPointF(0, -0.02), shoulder, 0.105, 0.095), body)
        head = QPainterPath()
        head.addEllipse(_along(shoulder, 0.22, 175 - lean_deg), 0.088, 0.105)
        painter.fillPath(head, body)
        painter.fillPath(_limb(shoulder, elbow, 0.05, 0.04), body.darker(125))
        painter.fillPath(_limb(elbow, _along(elbow, 0.28, 75), 0.04, 0.03), body.darker(125))

    def _draw_leg(self, painter: QPainter, points: list[QPointF], nearness: float) -> None:
        c = colours()
        hip, knee, ankle, toe = points
        flesh = QColor(c.muted).darker(round(100 / nearness))
        for limb in (_limb(hip, knee, 0.09, 0.06), _limb(knee, ankle, 0.06, 0.04)):
            painter.fillPath(limb, flesh)
        painter.fillPath(_limb(ankle, toe, 0.055, 0.035), flesh)
        frame = QColor(c.series[1] if self.state.moving else c.accent).darker(round(100 / nearness))
        painter.setPen(
            QPen(frame, 0.035, cap=Qt.PenCapStyle.RoundCap, join=Qt.PenJoinStyle.RoundJoin)
        )
        painter.drawPolyline(QPolygonF(points))
        painter.setPen(QPen(frame, 0.02))
        painter.setBrush(QColor(c.panel))
        for joint, radius in ((hip, 0.05), (knee, 0.042), (ankle, 0.028)):
            painter.drawEllipse(joint, radius, radius)
