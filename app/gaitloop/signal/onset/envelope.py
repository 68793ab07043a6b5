"""Run a detector's steps in order."""

from gaitloop.signal.onset.arrays import Floats
from gaitloop.signal.onset.lines import find_lines
from gaitloop.signal.onset.settings import OnsetSettings
from gaitloop.signal.onset.stages import build


def lines_for(samples: Floats, sfreq: float, settings: OnsetSettings) -> tuple[float, ...]:
    """The interference lines in `samples`, if the settings have a step that removes lines."""
    return find_lines(samples, sfreq) if any(s.kind == "fir" for s in settings.steps) else ()


class Envelope:
    """Serves one stream through `push`, or one complete signal through `whole`.

    Both return the envelope and the detail: the input of the last step, which is not yet smoothed.
    """

    def __init__(self, sfreq: float, settings: OnsetSettings, lines: tuple[float, ...] = ()):
        self._stages = [build(step, sfreq, lines) for step in settings.steps]
        self.lines = lines
        self.delay = sum(stage.delay for stage in self._stages)
        self.detail_delay = self.delay - self._stages[-1].delay
        self.notes = tuple(stage.note for stage in self._stages if stage.note)
        if lines:
            listed = ", ".join(f"{freq:.0f}" for freq in sorted(lines))
            self.notes += (f"The channel carries interference at {listed} Hz.",)

    def push(self, samples: Floats) -> tuple[Floats, Floats]:
        for stage in self._stages[:-1]:
            samples = stage.push(samples)
        return self._stages[-1].push(samples), samples

    def whole(self, samples: Floats) -> tuple[Floats, Floats]:
        for stage in self._stages[:-1]:
            samples = stage.whole(samples)
        return self._stages[-1].whole(samples), samples
