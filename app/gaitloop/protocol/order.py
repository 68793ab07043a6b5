"""A balanced random order of tasks in which each starts from the posture that the last one left."""

from collections import Counter
from collections.abc import Mapping
from random import Random
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gaitloop.protocol.paradigm import Task


def can_finish(remaining: Mapping["Task", int], posture: str) -> bool:
    """Whether some order uses every remaining task.

    Postures are the nodes of a graph and tasks its edges, so this asks for an Euler path.
    """
    edges = [(t.starts, t.ends or t.starts, n) for t, n in remaining.items() if n and t.starts]
    surplus = Counter({posture: -1})
    for start, end, count in edges:
        surplus[start] += count
        surplus[end] -= count
    reached = {posture}
    for _ in edges:
        reached |= {end for start, end, _ in edges if start in reached}
    return max(surplus.values()) <= 0 and all(start in reached for start, _, _ in edges)


def next_task(remaining: Mapping["Task", int], posture: str, random: Random) -> "Task | None":
    """Draw a task that suits the posture, and leaves the rest possible if any does.

    Once a motion has failed to happen, balance may be out of reach; the posture then comes first.
    """
    allowed = [task for task in remaining if task.allowed_in(posture)]
    due = [task for task in allowed if remaining[task] > 0]
    safe = [t for t in due if can_finish({**remaining, t: remaining[t] - 1}, t.ends or posture)]
    choices = safe or due or allowed
    if not choices:
        return None
    return random.choices(choices, [max(remaining[task], 1) for task in choices])[0]
