"""Record: run a paradigm without a decoder."""

from PyQt6.QtWidgets import QSpinBox

from gaitloop.protocol.loading import bundled_paradigms, load_paradigm, with_form
from gaitloop.ui.models.session import Session
from gaitloop.ui.pages.page import Action
from gaitloop.ui.pages.run_page import RunPage
from gaitloop.ui.views.traces import Traces
from gaitloop.ui.widgets import button, card, column, combo, form, label, minutes, row


class RecordPage(RunPage):
    def __init__(self, session: Session) -> None:
        purpose = "Record the runs that the decoder will learn from."
        super().__init__(session, "Record", purpose, feedback=False)
        self._shown: object = None
        self.paradigm = combo((load_paradigm(name).title, name) for name in bundled_paradigms())
        self.paradigm.activated.connect(
            lambda: session.choose_paradigm(self.paradigm.currentData())
        )
        self.trials = QSpinBox()
        self._about, self._length = label(style="muted", wrap=True), label()
        fields = form(("Trials a run", self.trials), ("Length", self._length))
        self._choices = card("Paradigm", self.paradigm, self._about, fields, None)
        self._muscles = Traces()
        self.another = button("Record another run", self._start)
        self.secondary.addWidget(self.another)
        screen = card("Participant's screen", (self.mirror, 1), self.progress)
        right = column((screen, 3), (card("Muscles", (self._muscles, 1)), 2))
        self.set_body(row((self._choices, 1), (right, 2)))

    @property
    def _form(self) -> str:
        return self.session.paradigm.form_names(feedback=False)[0]

    @property
    def _n_runs(self) -> int:
        return len(self.session.library.runs_today(self.session.paradigm.name, self._form))

    @property
    def done(self) -> bool:
        return self._n_runs >= self.session.paradigm.form(self._form).runs

    def refresh(self) -> None:
        super().refresh()
        session, paradigm = self.session, self.session.paradigm
        chosen = paradigm.form(self._form)
        if paradigm is not self._shown:
            self._shown, n_tasks = paradigm, len(paradigm.tasks_of(chosen))
            self._about.setText(paradigm.description)
            self.trials.setRange(n_tasks, 500)
            self.trials.setSingleStep(n_tasks)
            self.trials.setValue(chosen.trials)
            self.hurry.setChecked(session.short_protocol)
        length_s = paradigm.duration_s(chosen.model_copy(update={"trials": self.trials.value()}))
        self._length.setText(f"{minutes(length_s)} min")
        self._choices.setEnabled(not session.plan)
        self.another.setVisible(self.done and not session.blocker())
        muscles = [(info, row) for info in session.live.streams for row in info.rows("emg")]
        self._muscles.draw(
            session.live, muscles[:6], session.status.time_s if session.status else 0
        )

    def action(self) -> Action:
        if self.running:
            return self.run_action()
        count = (
            f"{self._n_runs} of {self.session.paradigm.form(self._form).runs} runs recorded today."
        )
        if self.done:
            return self.next_page("Calibrate", "Go on to calibration", count)
        waiting = "Reading the participant's runs…" * self.session.library.loading
        return Action(
            f"Start run {self._n_runs + 1}", self._start, self.session.blocker() or waiting, count
        )

    def _start(self) -> None:
        paradigm = with_form(self.session.paradigm, self._form, trials=self.trials.value())
        self.session.start(paradigm, self._form, arm=self.arms_for(paradigm.form(self._form)))
