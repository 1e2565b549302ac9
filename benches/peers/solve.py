"""The policy that keeps the catch near a target, by QuantEcon's modified policy iteration on sparse transitions."""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from quantecon.markov import DiscreteDP
from scipy.sparse import csr_matrix

from peers.native import Array
from timing import Answers

LOG_ALPHA_MEAN, LOG_ALPHA_SD, UNFISHED, INITIAL = 1.3, 0.5, 2.0, 2.0
TARGET, DISCOUNT_RATE = 1.0, 0.04
MAX_STOCK, OUTCOMES = 8.0, 31


def _recruitment(stocks: Array) -> csr_matrix:
    """From each escapement to each stock. An outcome is shared between the two levels around it."""
    nodes, weights = hermegauss(OUTCOMES)
    levels = stocks.size
    log_growth = np.outer(1 - stocks / UNFISHED, LOG_ALPHA_MEAN + LOG_ALPHA_SD * nodes)
    place = np.interp(stocks[:, np.newaxis] * np.exp(log_growth), stocks, np.arange(levels))
    below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
    escapement = np.arange(levels)[:, np.newaxis]
    chance = np.zeros((levels, levels))
    np.add.at(chance, (escapement, below), weights * (1 - (place - below)))
    np.add.at(chance, (escapement, above), weights * (place - below))
    return csr_matrix(chance / weights.sum())


def answers(levels: int = 1001) -> Answers:
    stocks = np.linspace(0, MAX_STOCK, levels, dtype=np.float64)
    # The feasible pairs: any escapement up to the stock.
    stock, escapement = np.nonzero(np.tri(levels, dtype=bool))
    catch = stocks[stock] - stocks[escapement]
    program = DiscreteDP(
        R=-np.square(catch - TARGET),
        Q=_recruitment(stocks)[escapement],
        beta=np.exp(-DISCOUNT_RATE),
        s_indices=stock,
        a_indices=escapement,
    )
    values = program.modified_policy_iteration(epsilon=1e-6).v
    return {("optimal", "value"): float(np.interp(INITIAL, stocks, values))}
