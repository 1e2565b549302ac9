"""Effective draws of a posterior for each second of CPU, beside JAGS."""

import resource
import shutil
import tomllib
from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow.parquet as pq
from numpy.typing import NDArray

from markdown import Section
from peers import jags
from product import WORKLOADS, Product

COUNT_SDS = (0.0, 0.3)
# The 5%, 50% and 95% points must agree to this share of a posterior sd: four Monte Carlo errors of JAGS's tails.
TOLERANCE = 0.15


def cpu_seconds(work: Callable[[], object]) -> float:
    """User and system time of the processes that it starts."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    work()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def effective_size(chains: NDArray[np.float64]) -> float:
    """From ranks, by Geyer's initial monotone sequence, with the variance between chains."""
    ranks = chains.argsort(axis=None).argsort().reshape(chains.shape).astype(float)
    length, means = len(ranks[0]), ranks.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(ranks - means, 2 * length)) ** 2
    covariance = np.fft.irfft(power)[:, : length - length % 2].mean(axis=0) / length + means.var(ddof=1)
    pairs = np.minimum.accumulate((covariance / covariance[0]).reshape(-1, 2).sum(axis=1))
    return float(chains.size / max(2 * pairs[pairs > 0].sum() - 1, 1))


def disagreements(ours: jags.Draws, theirs: jags.Draws) -> list[str]:
    def gap(name: str) -> float:
        own, other = (np.quantile(draws[name], [0.05, 0.5, 0.95]) for draws in (ours, theirs))
        return float(np.abs(own - other).max() / ours[name].std())

    return [f"{name} differs by {gap(name):.2f} sds" for name in jags.NAMES if gap(name) > TOLERANCE]


def bayes(product: Product, repeats: int) -> Section:
    header = ["Error in counts", "Program", "CPU seconds", "Effective draws", "For each second", "Ratio", "Agrees"]
    section = Section("bayes: a Ricker curve with AR(1) residuals, 40 broods", header)
    if not shutil.which("jags"):
        section.notes.append("Skipped, since jags is not on the PATH.")
        return section
    file = WORKLOADS / tomllib.loads((WORKLOADS / "bayes.toml").read_text())["data"]["file"]
    rows = [line for line in file.read_text().splitlines() if line[:1].isdigit()]
    _, counts, recruits = np.loadtxt(rows, delimiter=",", unpack=True)
    for count_sd in COUNT_SDS:
        jags.prepare(product.scratch, counts, recruits, count_sd)
        ours = product.on("bayes", "--set", f"fit.spawner_sd={count_sd}", threads=1)
        rounds = [(cpu_seconds(ours), cpu_seconds(partial(jags.run, product.scratch))) for _ in range(repeats)]
        table = pq.read_table(product.scratch / "bayes" / "posterior.parquet")
        own = {name: table[name].to_numpy().reshape(-1, jags.CHAINS).T for name in jags.NAMES}
        theirs = jags.read(product.scratch, counts.mean())
        seconds = np.min(rounds, axis=0)
        sizes = np.array([min(map(effective_size, draws.values())) for draws in (own, theirs)])
        rates, verdicts = sizes / seconds, ["", section.verdict(disagreements(own, theirs))]
        for at, program in enumerate(["fishwheel", "JAGS"]):
            figures = [f"{seconds[at]:.2f}", f"{sizes[at]:,.0f}", f"{rates[at]:,.0f}", f"{rates[0] / rates[at]:.1f}"]
            section.rows.append([str(count_sd), program, *figures, verdicts[at]])
    return section
