"""The presenter's loop: what to draw and when, whichever back end draws it."""

import time
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import Protocol

from gaitloop.engine.interfaces import Failed, Late, Ready, Shown, StopKey
from gaitloop.engine.link import Link
from gaitloop.errors import GaitloopError
from gaitloop.presenter.layout import Patch, Shape, lay_out
from gaitloop.presenter.media import load_clips
from gaitloop.presenter.remote import Prepare, ScreenSettings, Show, StandBy
from gaitloop.presenter.sound import Sounds
from gaitloop.presenter.video import Clip
from gaitloop.protocol.scene import Scene

_FLASH_S = 0.1


class Canvas(Protocol):
    """A back end: a window that draws shapes."""

    @property
    def frame_s(self) -> float:
        """The monitor's refresh period."""

    def rehearse(self, shapes: Sequence[Shape]) -> None:
        """Draw without showing, so that the first real time is as quick as the others."""

    def flip(self, shapes: Sequence[Shape]) -> float | None:
        """Show the shapes. Returns `time.perf_counter` at the flip; None if nobody can see it."""

    def set_visible(self, visible: bool) -> None:
        """A window may hide between runs. A whole monitor stays black."""

    def poll(self) -> bool:
        """Handle the window's events. True if Esc was pressed; `SystemExit` if it was closed."""


class Player:
    """Draws only when something changes, and starts early by as long as a flip usually takes."""

    def __init__(self, link: Link, canvas: Canvas, settings: ScreenSettings) -> None:
        self._link, self._canvas, self._settings = link, canvas, settings
        self._clips: dict[str, Clip] = {}
        self._sounds = Sounds()
        self._queue: deque[Show] = deque()
        self._latencies_s: deque[float] = deque([0.0], maxlen=15)
        self._scene, self._since_s = Scene(), float("-inf")
        self._drawn: tuple[Scene, int | None, bool] = (self._scene, None, False)

    def run(self) -> None:
        while self._link.alive:
            if self._canvas.poll():
                self._link.send(StopKey())
            for message in self._link.receive(timeout_s=0.001):
                self._take(message)
            self._step()

    def _take(self, message: Prepare | Show | StandBy) -> None:
        if isinstance(message, Show):
            self._queue.append(message)
            return
        self._queue.clear()
        self._scene, self._since_s, self._clips = Scene(), float("-inf"), {}
        self._flip(time.perf_counter())
        if isinstance(message, StandBy):
            self._canvas.set_visible(False)
            return
        try:
            self._prepare(message.scenes)
        except GaitloopError as error:
            self._link.send(Failed(str(error)))

    def _prepare(self, scenes: Sequence[Scene]) -> None:
        self._clips = load_clips(scenes)
        self._sounds = Sounds(scene.sound for scene in scenes if self._settings.sound)
        self._canvas.set_visible(True)
        for scene in scenes:
            clip = self._clips.get(scene.media)
            self._canvas.rehearse(lay_out(scene, clip.frames[0] if clip else None))
        for _ in range(5):
            self._flip(time.perf_counter())
        self._link.send(Ready(self._canvas.frame_s, self._sounds.silent))

    def _step(self) -> None:
        latency_s = median(self._latencies_s)
        landing_s = time.perf_counter() + latency_s
        while self._queue and self._queue[0].number is None:
            self._scene = self._queue.popleft().scene
        if self._queue:
            # Nothing else is drawn while a cue waits, since that could hold it up.
            if self._queue[0].due_s <= landing_s:
                self._cue(self._queue.popleft())
        elif self._state(landing_s) != self._drawn:
            self._redraw(landing_s)

    def _state(self, at_s: float) -> tuple[Scene, int | None, bool]:
        """The scene, the frame of its video, and whether the patch is lit."""
        clip, elapsed_s = self._clips.get(self._scene.media), at_s - self._since_s
        lit = self._settings.photodiode and elapsed_s < _FLASH_S
        return self._scene, clip.index_at(elapsed_s) if clip else None, lit

    def _flip(self, at_s: float) -> float | None:
        self._drawn = scene, index, lit = self._state(at_s)
        shapes = lay_out(scene, None if index is None else self._clips[scene.media].frames[index])
        start_s = time.perf_counter()
        flip_s = self._canvas.flip([*shapes, Patch(lit)] if self._settings.photodiode else shapes)
        if flip_s is not None:
            self._latencies_s.append(flip_s - start_s)
        return flip_s

    def _cue(self, cue: Show) -> None:
        self._scene, self._since_s = cue.scene, cue.due_s
        flip_s = self._flip(cue.due_s)
        if flip_s is None or cue.number is None:
            return
        self._sounds.play(cue.scene.sound)
        self._since_s = flip_s
        self._link.send(Shown(cue.number, flip_s))
        if flip_s - cue.due_s > self._canvas.frame_s:
            self._link.send(Late(1))

    def _redraw(self, landing_s: float) -> None:
        """Of a video, a frame is late if it is skipped or misses its time by a refresh."""
        before = self._drawn[1]
        index, flip_s = self._state(landing_s)[1], self._flip(landing_s)
        if flip_s and before is not None and index is not None and index > before:
            due_s = self._since_s + self._clips[self._scene.media].times_s[index]
            if late := index - before - 1 + int(flip_s - due_s > self._canvas.frame_s):
                self._link.send(Late(late))
