"""Sixteen escapement goals on common random numbers, in Numba."""

import math

import numpy as np

from peers import THREADS
from peers.native import Array, generators, kernel, on_threads
from timing import Answers

LOG_ALPHA, BETA, INITIAL = 1.3, 0.65, 2.0
PROCESS_SD, RHO, OBSERVATION_SD = 0.5, 0.4, 0.2
MAX_HARVEST_RATE, LIMIT, YEARS = 0.9, 0.3, 200
GOALS = np.linspace(0.3, 1.2, 16)


@kernel
def _totals(rng: np.random.Generator, replicates: int, goals: Array) -> tuple[Array, ...]:
    rules = goals.size
    catches, catch_squares, changes = np.zeros(rules), np.zeros(rules), np.zeros(rules)
    stocks, stock_squares, years_below = np.zeros(rules), np.zeros(rules), np.zeros(rules)
    stock, spawners, last_catch = np.zeros(rules), np.zeros(rules), np.zeros(rules)
    for _ in range(replicates):
        stock[:] = INITIAL
        residual = rng.normal(0.0, PROCESS_SD)
        for year in range(YEARS):
            survey = math.exp(rng.normal(-0.5 * OBSERVATION_SD**2, OBSERVATION_SD))
            # The exp has a loop of its own, so that this one can be vectorised.
            for rule in range(rules):
                catch = max(0.0, min(survey * stock[rule] - goals[rule], MAX_HARVEST_RATE * stock[rule]))
                spawners[rule] = stock[rule] - catch
                catches[rule] += catch
                catch_squares[rule] += catch**2
                changes[rule] += (year > 0) * abs(catch - last_catch[rule])
                stocks[rule] += stock[rule]
                stock_squares[rule] += stock[rule] ** 2
                years_below[rule] += spawners[rule] < LIMIT
                last_catch[rule] = catch
            log_productivity = LOG_ALPHA + residual - 0.5 * PROCESS_SD**2
            for rule in range(rules):
                stock[rule] = spawners[rule] * math.exp(log_productivity - BETA * spawners[rule])
            residual = rng.normal(RHO * residual, PROCESS_SD * math.sqrt(1 - RHO**2))
    return catches, catch_squares, changes, stocks, stock_squares, years_below


def answers(replicates: int = 50_000) -> Answers:
    shares = on_threads(lambda rng: _totals(rng, replicates // THREADS, GOALS), generators())
    catch, catch_square, change, stock, stock_square, below = np.sum(shares, axis=0) / (replicates * YEARS)
    metrics = {
        "mean_catch": catch,
        "sd_catch": np.sqrt(catch_square - catch**2),
        "mean_stock": stock,
        "sd_stock": np.sqrt(stock_square - stock**2),
        "aav": change / catch,
        "risk1": below,
    }
    return {
        (f"goal_{rule:02}", metric): float(value)
        for metric, values in metrics.items()
        for rule, value in enumerate(values)
    }
