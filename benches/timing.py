"""Best-of-several timing, with the contestants taking turns."""

import time
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

T = TypeVar("T")

# A value for each (policy, metric or quantity).
Answers = dict[tuple[str, str], float]


class Trial(NamedTuple):
    """One run: its wall-clock time, and the standard errors of those answers that have one."""

    seconds: float
    answers: Answers
    errors: Answers


Contestant = Callable[[], Trial]


def timed(work: Callable[[], Answers]) -> Trial:
    began = time.perf_counter()
    answers = work()
    return Trial(time.perf_counter() - began, answers, {})


def fastest(contestants: Mapping[T, Contestant], repeats: int) -> dict[T, Trial]:
    """Each contestant's best trial. They take turns, so that a busy spell on the machine falls on all alike."""
    rounds = [{name: run() for name, run in contestants.items()} for _ in range(repeats)]
    return {name: min((trials[name] for trials in rounds), key=lambda trial: trial.seconds) for name in contestants}
