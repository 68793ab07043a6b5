"""Sound cues, through Qt for every back end."""

import time
from collections.abc import Iterable
from typing import Any

from PyQt6.QtCore import QCoreApplication, QLoggingCategory, QUrl

from gaitloop.errors import GaitloopError
from gaitloop.presenter.media import locate

_LOAD_S = 10.0


class Sounds:
    """Loads WAV files ahead. `silent` says that there are sounds but nothing to play them on."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        paths = {name: locate(name) for name in names if name}
        self._effects: dict[str, Any] = {}
        self.silent = bool(paths)
        if not paths:
            return
        QLoggingCategory.setFilterRules("qt.multimedia*=false")
        try:
            from PyQt6.QtMultimedia import QMediaDevices, QSoundEffect
        except ImportError:  # the system has no sound library
            return
        if QMediaDevices.defaultAudioOutput().isNull():
            return
        self.silent = False
        for name, path in paths.items():
            self._effects[name] = effect = QSoundEffect()
            effect.setSource(QUrl.fromLocalFile(str(path)))
            deadline_s = time.monotonic() + _LOAD_S
            while effect.status() == QSoundEffect.Status.Loading and time.monotonic() < deadline_s:
                QCoreApplication.processEvents()
                time.sleep(0.002)
            if not effect.isLoaded():
                raise GaitloopError(f"Cannot play {path}. Save it as an uncompressed WAV file.")

    def play(self, name: str) -> None:
        if name in self._effects:
            self._effects[name].play()
