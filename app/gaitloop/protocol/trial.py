"""What the runner reports: the phase that is on, and each trial as it went."""

from dataclasses import dataclass
from typing import Literal

from gaitloop.protocol.paradigm import TASK, Phase, Task
from gaitloop.protocol.scene import Scene

Outcome = Literal["done", "correct", "wrong", "timeout", "interrupted"]


@dataclass
class Trial:
    """`number` counts every trial begun. `result` is the task that was decided or begun."""

    number: int
    task: Task
    practice: bool
    outcome: Outcome = "interrupted"
    result: Task | None = None


@dataclass(frozen=True)
class Step:
    """A phase as it is run. Outside the trials it has no `trial`."""

    phase: Phase
    trial: Trial | None
    start_s: float
    end_s: float

    @property
    def task(self) -> Task | None:
        """The task to show and perform: the cued one, or the delivered one while that is acted."""
        if self.trial is None:
            return None
        return self.trial.result if self.phase.device == "result" else self.trial.task

    @property
    def marker(self) -> str:
        label = self.phase.marker_for(self.task)
        return f"practice/{label}" if label and self.trial and self.trial.practice else label

    @property
    def scene(self) -> Scene:
        return scene_of(self.phase, self.task)


def scene_of(phase: Phase, task: Task | None) -> Scene:
    """What a phase shows for a task, or outside the trials for none."""
    if task is None:
        return Scene(phase.show, phase.text)
    return Scene(
        phase.show,
        phase.text.replace(TASK, task.text or task.name),
        task.direction,
        {"picture": task.picture, "video": task.video}.get(phase.show, ""),
        phase.duration_s + phase.jitter_s,
        phase.sound,
    )
