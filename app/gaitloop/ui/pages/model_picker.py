"""The Feedback page's choice of model, and of how it is to be used."""

from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFileDialog, QWidget

from gaitloop.decoding.model import Model, load_model
from gaitloop.engine.plan import pair_classes
from gaitloop.errors import GaitloopError
from gaitloop.protocol.paradigm import Form
from gaitloop.signal.streams import main_stream
from gaitloop.ui.models.session import Session
from gaitloop.ui.theme import GLYPHS
from gaitloop.ui.widgets import button, column, combo, form, label, refill, row, set_tone


class ModelPicker(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._opened: dict[Path, Model] = {}
        self._models: dict[Path, Model] = {}
        self._folder = session.folder
        self._arranged: object = None
        self._pairs: dict[str, QComboBox] = {}
        self._mismatch = ""
        self.models = combo()
        self.models.setAccessibleName("Model")
        self.models.setPlaceholderText("No model yet")
        self._verdict = label(wrap=True)
        self.threshold = QDoubleSpinBox()
        self.threshold.setSingleStep(0.01)
        self.cues = combo([("The paradigm", False), ("The source's markers", True)])
        self.override = QCheckBox("Use it anyway (recorded)")
        self._fields = form(("Threshold", self.threshold), ("Cues from", self.cues))
        self._n_fixed = self._fields.rowCount()
        chooser = row((self.models, 1), button("Open…", self._browse), spacing=8)
        self.setLayout(
            column(chooser, self._verdict, self.override, self._fields, None, spacing=10)
        )

    @property
    def model(self) -> Model | None:
        return self._models.get(Path(self.models.currentData() or ""))

    @property
    def commands(self) -> dict[str, str]:
        return {name: box.currentData() for name, box in self._pairs.items()}

    @property
    def problem(self) -> str:
        """Why this model cannot be used now, or nothing."""
        if self._mismatch or not self._doubt() or self.override.isChecked():
            return self._mismatch
        return f"{self._doubt()} Calibrate again, or tick “Use it anyway”."

    def options(self) -> dict[str, Any]:
        """The fields of a run's plan that are chosen here."""
        return {
            "model": self.model,
            "threshold": self.threshold.value(),
            "commands": self.commands,
            "follow_markers": self.cues.currentData(),
            "allow_unfit": self.override.isChecked(),
        }

    def open(self, path: Path) -> None:
        self._opened[path] = load_model(path)
        self._list(path)

    def refresh(self, chosen: Form) -> None:
        session = self._session
        if self._folder != session.folder:
            self._folder, self._opened = session.folder, {}
        if list(self._models) != [*(session.library.models | self._opened)]:
            self._list(None)
        state = (self.models.currentData(), session.paradigms_chosen, id(session.connected))
        if state != self._arranged:
            self._arranged = state
            self._arrange(chosen)

    def _list(self, current: Path | None) -> None:
        self._models = self._session.library.models | self._opened
        items = [(path.stem, str(path)) for path in reversed(self._models)]
        refill(self.models, items, str(current))

    def _browse(self) -> None:
        path, _ = QFileDialog.getOpenFileName(
            self, "Open a model", "", "Models (*.json);;All files (*)"
        )
        if path:
            self.open(Path(path))

    def _doubt(self) -> str:
        model, connected = self.model, self._session.connected
        if not model:
            return ""
        if not model.scores.fit:
            return f"{model.scores.headline}."
        if model.provenance.simulated and connected and not connected.source.simulated:
            return "This model was trained on the simulated participant."
        if model.provenance.participant not in ("", self._session.settings.participant):
            return f"This model was trained on {model.provenance.participant}."
        if model.provenance.paradigm not in ("", self._session.paradigm.name):
            return f"This model was trained for {model.provenance.paradigm}."
        return ""

    def _arrange(self, chosen: Form) -> None:
        model, connected, paradigm = self.model, self._session.connected, self._session.paradigm
        while self._fields.rowCount() > self._n_fixed:
            self._fields.removeRow(self._n_fixed)
        self._pairs, self._mismatch, doubt = {}, "", self._doubt()
        self.override.setChecked(False)
        self.override.setVisible(bool(doubt))
        has_markers = bool(connected and connected.source.has_markers)
        self._fields.setRowVisible(self.cues, has_markers)
        self.cues.setCurrentIndex(
            int(has_markers and bool(model and not model.provenance.paradigm))
        )
        self._fields.setRowVisible(self.threshold, model is not None)
        self._verdict.setVisible(model is not None)
        if not model:
            return
        tone = "warn" if doubt else "good"
        self._verdict.setText(
            f"{GLYPHS[tone]} {doubt or model.scores.headline + '.'} Accuracy "
            f"{model.scores.balanced_accuracy:.2f}, chance {model.scores.chance:.2f}"
            f"{' (simulated)' * model.provenance.simulated}."
        )
        set_tone(self._verdict, tone)
        self.threshold.setRange(1 / len(model.classes) + 0.01, 0.99)
        self.threshold.setValue(model.decision.threshold)
        needed = paradigm.commands_of(chosen)
        for name, meaning in pair_classes(model, needed).items():
            self._pairs[name] = combo()
            refill(self._pairs[name], [(command, command) for command in needed], meaning)
            self._fields.addRow(label(f"{name[:16]} means", "muted"), self._pairs[name])
        if connected:
            try:
                model.pipeline(main_stream(connected.source.streams, "The source"))
            except GaitloopError as error:
                self._mismatch = str(error)
