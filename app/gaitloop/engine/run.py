"""One run, from the first sample written to the file's footer."""

from collections.abc import Callable, Sequence
from dataclasses import asdict

from gaitloop.engine.conductor import Conductor, Wiring
from gaitloop.engine.feedback import as_chunk
from gaitloop.engine.interfaces import SourceInfo
from gaitloop.engine.messages import Event, RunEnded, RunStatus
from gaitloop.engine.plan import RunPlan
from gaitloop.protocol.tally import Tally
from gaitloop.signal.streams import Chunk, Marker, main_stream
from gaitloop.storage.recorder import Recorder

SOURCE_MARKERS = "Source-Markers"


class Run:
    """Records all that it is given, and feeds the paradigm, if the plan has one.

    The decoder starts on the first sample recorded, so replaying the file repeats its outputs.
    """

    def __init__(
        self, plan: RunPlan, source: SourceInfo, wiring: Wiring, emit: Callable[[Event], None]
    ) -> None:
        self.plan = plan
        self._wiring, self._emit = wiring, emit
        self._main = main_stream(source.streams, "The source")
        self.conductor = (
            Conductor(plan, plan.paradigm, self._main, wiring) if plan.paradigm else None
        )
        self._feedback = self.conductor.feedback if self.conductor else None
        outputs = [self._feedback.info] if self._feedback else []
        self.recorder = Recorder(plan.path, [*source.streams, *outputs])
        self._start_s = wiring.clock.now()
        device = asdict(wiring.supervisor.info) if wiring.supervisor else None
        self.recorder.log(
            self._start_s, "start", simulated=source.simulated, device=device, **plan.settings()
        )

    @property
    def problem(self) -> str:
        """Why the decoder cannot be trusted now, or nothing."""
        return self._feedback.problem if self._feedback else ""

    @property
    def finished(self) -> bool:
        if self.conductor:
            return self.conductor.runner.finished
        elapsed_s = self._wiring.clock.now() - self._start_s
        return self.plan.duration_s is not None and elapsed_s >= self.plan.duration_s

    def record(self, item: Chunk | Marker) -> None:
        if isinstance(item, Chunk):
            self.recorder.add_chunk(item)
        else:
            self.recorder.add_marker(item, SOURCE_MARKERS)

    def interpret(self, items: Sequence[Chunk | Marker]) -> None:
        """Decode samples and follow markers. This only queues: `step` is what acts."""
        if not self.conductor or not self._feedback:
            return
        runner = self.conductor.runner
        for item in items:
            if isinstance(item, Marker):
                if label := self._feedback.class_cued_by(item.label):
                    runner.cue(label, item.time_s)
            elif item.stream == self._main.name:
                for output, task in self._feedback.push(item):
                    self.recorder.add_chunk(as_chunk(output))
                    self._emit(output)
                    if task and runner.waits_for("decision") and not runner.events:
                        self.conductor.deliver(task, f"command/{task.name}", output.time_s)

    def step(self) -> None:
        if self.conductor:
            self.conductor.step()
        self.recorder.step(self._wiring.clock.now())

    def status(self) -> RunStatus:
        now_s = self._wiring.clock.now()
        if not self.conductor or not self.plan.form or not (step := self.conductor.runner.step):
            return RunStatus(self.plan.path, now_s - self._start_s)
        runner, open_ended = self.conductor.runner, self.plan.follow_markers
        return RunStatus(
            self.plan.path,
            now_s - self._start_s,
            0 if open_ended else runner.time_left_s(now_s),
            runner.n_done,
            0 if open_ended else self.plan.form.trials,
            step.phase.name,
            step.trial.task.name if step.trial else "",
            runner.paused,
            runner.can_skip,
            self.conductor.tally,
        )

    def close(self, reason: str) -> RunEnded:
        now_s = self._wiring.clock.now()
        try:
            if self.conductor:
                self.conductor.runner.abort()
                self.conductor.catch_up()
            self._wiring.stage.settle()
        finally:
            self.recorder.log(now_s, "end", reason=reason)
            self.recorder.close(now_s)
        tally = self.conductor.tally if self.conductor else Tally()
        return RunEnded(self.plan.path, self.recorder.problem or reason, tally)
