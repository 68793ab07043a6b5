"""What the participant sees, in small."""

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from gaitloop.presenter.paint import paint_scene
from gaitloop.protocol.scene import Scene


class Mirror(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.scene = Scene()
        self.setMinimumSize(200, 120)
        self.setAccessibleName("Mirror of the participant's screen")

    def draw(self, scene: Scene) -> None:
        if scene != self.scene:
            self.scene = scene
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            paint_scene(painter, QRectF(self.rect()), self.scene)
