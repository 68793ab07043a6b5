"""Review: the participant's runs and models, with their scores."""

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices

from gaitloop.analysis.summary import RunSummary
from gaitloop.decoding.scores import chance_level, wilson_interval
from gaitloop.ui.models.session import Session
from gaitloop.ui.pages.page import Action, Page
from gaitloop.ui.widgets import Table, card, column, minutes


def _figures(score: float, interval: tuple[float, float], chance: float) -> str:
    return f"{score:.2f} ({interval[0]:.2f}–{interval[1]:.2f}), chance {chance:.2f}"


def _share(correct: int, total: int, n_classes: int, what: str) -> str:
    score = correct / total
    figures = _figures(score, wilson_interval(score, total), chance_level(total, n_classes))
    return f"{figures}; {total} {what}"


class ReviewPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "Review", "Scores come with their 95% interval and chance level.")
        self._listed = -1
        self.runs = Table("Visit", "Run", "Length", "Score", "Note")
        self.models = Table("Made", "Model", "Runs", "Cross-validated score", "Verdict")
        self.set_body(column((card("Runs", self.runs), 3), (card("Models", self.models), 2)))

    @property
    def done(self) -> bool:
        return bool(self.session.library.runs) and self._listed == self.session.library.revision

    def refresh(self) -> None:
        library = self.session.library
        if self._listed == library.revision:
            return
        self._listed = library.revision
        self.runs.fill(
            (
                run.path.parent.name,
                run.path.stem,
                minutes(run.duration_s),
                self._score(run),
                run.remarks,
            )
            for run in reversed(library.runs.values())
        )
        models = [
            (
                model.provenance.created[:16].replace("T", " "),
                path.stem,
                str(len(model.provenance.files)),
                _figures(
                    model.scores.balanced_accuracy, model.scores.interval, model.scores.chance
                ),
                model.scores.headline + " (simulated)" * model.provenance.simulated,
            )
            for path, model in reversed(library.models.items())
        ]
        self.models.fill(
            [*models, *(("", p.stem, "", "", why) for p, why in library.unreadable.items())]
        )

    def _score(self, run: RunSummary) -> str:
        """A feedback run's commands; another run's trials, as the newest model held them out."""
        if tally := run.tally:
            if tally.accuracy is None:
                return f"{tally.commands} commands, {tally.timeouts} time-outs"
            return _share(tally.correct, tally.commands, tally.n_choices, "commands")
        for model in reversed(self.session.library.models.values()):
            for file in model.provenance.files:
                if (file.folder, file.name) == (
                    run.path.parent.name,
                    run.path.name,
                ) and file.n_trials:
                    return _share(file.n_correct, file.n_trials, len(model.classes), "held out")
        return f"{run.n_trials} trials, not yet calibrated on"

    def action(self) -> Action:
        folder = self.session.folder
        if not folder or not self.session.library.runs:
            return self.next_page("Record", "Go to Record", "This participant has no runs yet.")
        url: QUrl = QUrl.fromLocalFile(str(folder.path))
        return Action(
            "Open the folder", lambda: QDesktopServices.openUrl(url), hint=str(folder.path)
        )
