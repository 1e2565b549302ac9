"""Whether two runs gave the same answers. Each function lists the disagreements."""

import math
from collections.abc import Callable

from timing import Answers, Trial

# With about a hundred comparisons, five standard errors raise a false alarm once in 10,000 runs.
STANDARD_ERRORS = 5


def within_sampling_error(ours: Trial, theirs: Answers) -> list[str]:
    """For runs of equal size on independent futures, whose difference has twice the variance of either."""
    return _compare(ours.answers, theirs, lambda key: STANDARD_ERRORS * math.sqrt(2) * ours.errors[key])


def within_share(share: float, ours: Trial, theirs: Answers) -> list[str]:
    return _compare(ours.answers, theirs, lambda key: share * abs(theirs[key]))


def identical(ours: Trial, theirs: Answers) -> list[str]:
    return within_share(0, ours, theirs)


def _compare(ours: Answers, theirs: Answers, tolerance: Callable[[tuple[str, str]], float]) -> list[str]:
    if not theirs:
        return ["there are no answers to compare"]
    return [
        f"{' '.join(key)} is {ours.get(key)} against {value}"
        for key, value in theirs.items()
        if key not in ours or not abs(ours[key] - value) <= tolerance(key)
    ]
