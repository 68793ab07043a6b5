"""The short protocol that the demo takes the simulated participant through."""

import math

from gaitloop.protocol.loading import with_form
from gaitloop.protocol.paradigm import Paradigm

PARTICIPANT = "simulated"
N_RUNS = 3
_TRIALS = 16


def shortened(paradigm: Paradigm, n_trials: int = _TRIALS) -> Paradigm:
    """The paradigm with about `n_trials` in each run at most, and the tasks still balanced."""
    for name, form in paradigm.forms.items():
        n_tasks = len(paradigm.tasks_of(form))
        trials = min(form.trials, n_tasks * math.ceil(n_trials / n_tasks))
        paradigm = with_form(paradigm, name, trials=trials, runs=N_RUNS)
    return paradigm
