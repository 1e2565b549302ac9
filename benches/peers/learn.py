"""Active learning about the Ricker curve's beta, by backward induction on a grid of beliefs, in Numba.

The belief is normal, with mean m and standard deviation d. After an escapement S, the logarithm of recruits
per spawner is predicted as log_alpha - m S, with variance v = VARIANCE + (d S)^2. A surprise of z standard
deviations gives the Kalman update

    m' = m - z d^2 S / sqrt(v),    d' = d sqrt(VARIANCE / v).

The value of a stock X is X + W(X, m, d), where W is the most over S <= X of discount E[X' + W'] - S.
"""

import math
from functools import partial

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from peers.native import Array, kernel, on_threads
from timing import Answers

LOG_ALPHA, VARIANCE, INITIAL, MAX_STOCK = 1.5, 0.5, 1.0, 4.0
PRIOR_MEAN, PRIOR_SD = 1.5, 0.5
DISCOUNT, HORIZON = math.exp(-0.04), 20
LOWEST_MEAN, HIGHEST_MEAN = PRIOR_MEAN - 4.5 * PRIOR_SD, PRIOR_MEAN + 4.5 * PRIOR_SD
OUTCOMES = 21


@kernel
def _bracket(share: float, levels: int) -> tuple[int, float]:
    """The level below a point that is `share` of the way along an even axis, and the weight of the one above."""
    place = max(0.0, min(share, 1.0)) * (levels - 1)
    below = min(int(place), levels - 2)
    return below, place - below


@kernel
def _earlier(later: Array, nodes: Array, weights: Array, sd: float) -> Array:
    """W a year earlier, by mean and stock, for one d. Stocks are evenly spaced in their square root."""
    sds, means, stocks = later.shape
    surplus = np.empty((means, stocks))
    for level in range(stocks):
        spawners = MAX_STOCK * (level / (stocks - 1)) ** 2
        predictive_sd = math.sqrt(VARIANCE + (sd * spawners) ** 2)
        # The next d depends on neither the mean nor the outcome, so it is interpolated once.
        i, up = _bracket(sd * math.sqrt(VARIANCE) / predictive_sd / PRIOR_SD, sds)
        plane = (1 - up) * later[i] + up * later[i + 1]
        luck = np.exp(predictive_sd * nodes)
        revision = sd**2 * spawners / predictive_sd * nodes
        for row in range(means):
            mean = LOWEST_MEAN + (HIGHEST_MEAN - LOWEST_MEAN) * row / (means - 1)
            median = spawners * math.exp(LOG_ALPHA - mean * spawners)
            expected = 0.0
            for node in range(nodes.size):
                recruits = min(median * luck[node], MAX_STOCK)
                j, higher = _bracket((mean - revision[node] - LOWEST_MEAN) / (HIGHEST_MEAN - LOWEST_MEAN), means)
                k, larger = _bracket(math.sqrt(recruits / MAX_STOCK), stocks)
                low = plane[j, k] + larger * (plane[j, k + 1] - plane[j, k])
                high = plane[j + 1, k] + larger * (plane[j + 1, k + 1] - plane[j + 1, k])
                expected += weights[node] * (recruits + low + higher * (high - low))
            worth = DISCOUNT * expected - spawners
            surplus[row, level] = max(worth, surplus[row, level - 1]) if level else worth
    return surplus


def answers(fineness: int = 20) -> Answers:
    nodes, weights = hermegauss(OUTCOMES)
    sds = np.linspace(0, PRIOR_SD, fineness + 1)
    # In the last year the whole stock is taken.
    surplus = np.zeros((sds.size, 2 * fineness + 1, 4 * fineness + 1))
    for _ in range(HORIZON - 1):
        surplus = np.array(on_threads(partial(_earlier, surplus, nodes, weights / weights.sum()), sds))
    under_prior = surplus[-1, fineness]
    roots = np.linspace(0, math.sqrt(MAX_STOCK), under_prior.size)
    return {("active", "value"): INITIAL + float(np.interp(math.sqrt(INITIAL), roots, under_prior))}
