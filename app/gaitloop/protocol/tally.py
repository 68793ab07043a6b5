"""The running count of a feedback run."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Tally:
    """Outcomes of the trials that ended on a decision or timed out, practice aside."""

    correct: int = 0
    wrong: int = 0
    timeouts: int = 0
    n_choices: int = 2

    @classmethod
    def of(cls, outcomes: Iterable[str], n_choices: int) -> "Tally":
        found = list(outcomes)
        return cls(found.count("correct"), found.count("wrong"), found.count("timeout"), n_choices)

    @property
    def commands(self) -> int:
        return self.correct + self.wrong

    @property
    def accuracy(self) -> float | None:
        """Correct over delivered commands. None without commands, or if none could be wrong."""
        return self.correct / self.commands if self.commands and self.n_choices > 1 else None
