"""The best linear quota rule on stored futures: a coarse scan and then SciPy's Nelder-Mead, over a Numba loop.

The loop comes in two forms. The usual one follows a replicate through its years. The other steps a block of
replicates a year at a time, as fishwheel does, which lets the compiler use SIMD.

Both report the mean reward on the futures of the search. fishwheel also plays the rule on fresh ones.
"""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from peers import THREADS
from peers.native import Array, generators, kernel, on_threads
from timing import Answers

ALPHA, BETA, INITIAL = 0.4, 0.0006, 1000.0
PROCESS_VARIANCE, OBSERVATION_VARIANCE = 0.4, 0.2
SATURATION, REPLICATES, YEARS = 0.002, 20_000, 100
MAX_THRESHOLD, MAX_SLOPE = 1200.0, 2.0
LANES, SCAN = 200, 6


@kernel
def _year(adults: float, survey: float, luck: float, threshold: float, slope: float) -> tuple[float, float]:
    """The reward, and next year's prerecruits."""
    catch = min(adults, max(0.0, slope * (survey * adults - threshold)))
    spawners = adults - catch
    return catch / (1 + SATURATION * catch), luck * spawners / (ALPHA + BETA * spawners)


@kernel
def _total_by_replicate(survey: Array, luck: Array, threshold: float, slope: float) -> float:
    total = 0.0
    for replicate in range(len(survey)):
        adults, prerecruits = INITIAL, INITIAL
        for year in range(YEARS):
            reward, born = _year(adults, survey[replicate, year], luck[replicate, year], threshold, slope)
            adults, prerecruits = prerecruits, born
            total += reward
    return total


@kernel
def _total_in_lanes(survey: Array, luck: Array, threshold: float, slope: float) -> float:
    total = 0.0
    for block in range(len(survey)):
        adults, prerecruits = np.full(LANES, INITIAL), np.full(LANES, INITIAL)
        for year in range(YEARS):
            surveys, lucks = survey[block, year], luck[block, year]
            for lane in range(LANES):
                reward, born = _year(adults[lane], surveys[lane], lucks[lane], threshold, slope)
                adults[lane], prerecruits[lane] = prerecruits[lane], born
                total += reward
    return total


def _search(total: Callable[[Array, Array, float, float], float], shape: tuple[int, ...]) -> Answers:
    """`shape` is that of one thread's draws."""

    def draw(rng: np.random.Generator) -> list[Array]:
        logs = [rng.normal(-v / 2, np.sqrt(v), shape) for v in (OBSERVATION_VARIANCE, PROCESS_VARIANCE)]
        return [np.exp(log, out=log) for log in logs]

    futures = on_threads(draw, generators())

    def regret(point: Array) -> float:
        threshold, slope = point * (MAX_THRESHOLD, MAX_SLOPE)
        totals = on_threads(lambda share: total(share[0], share[1], threshold, slope), futures)
        return -sum(totals) / (THREADS * futures[0][0].size)

    centres = np.linspace(0, 1, 2 * SCAN + 1)[1::2]
    start = min(np.array(list(itertools.product(centres, repeat=2))), key=regret)
    best = minimize(regret, start, method="Nelder-Mead", bounds=((0, 1), (0, 1)))
    return {("linear", "mean_reward"): -float(best.fun)}


def by_replicate(replicates: int = REPLICATES) -> Answers:
    return _search(_total_by_replicate, (replicates // THREADS, YEARS))


def in_lanes(replicates: int = REPLICATES) -> Answers:
    return _search(_total_in_lanes, (replicates // (THREADS * LANES), YEARS, LANES))


def warm_up() -> None:
    by_replicate(THREADS)
    in_lanes(THREADS * LANES)
