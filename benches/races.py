"""fishwheel against its peers."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from agreement import within_sampling_error, within_share
from markdown import Section
from peers import THREADS, base_r, learn, simulate, solve, tune
from product import Product
from timing import Answers, Contestant, Trial, fastest, timed


@dataclass
class Race:
    work: str
    shown: tuple[str, str]
    """The answer that the table prints. All of a peer's answers are compared."""
    compare: Callable[[Trial, Answers], list[str]]
    warm_up: Callable[[], object]
    """Compiles the peers, on a small problem."""
    peers: dict[str, Callable[[], Answers]]
    r_script: str | None = None
    known: float | None = None
    """The converged answer, where each solver may choose its grid."""


RACES = {
    "simulate": Race(
        "16 rules, 50,000 replicates, 200 years",
        ("goal_08", "mean_catch"),
        within_sampling_error,
        partial(simulate.answers, replicates=THREADS),
        {"Numba": simulate.answers},
        r_script="simulate.R",
    ),
    "tune": Race(
        "2 parameters, 20,000 replicates, 100 years",
        ("linear", "mean_reward"),
        within_sampling_error,
        tune.warm_up,
        {"Numba and SciPy": tune.by_replicate, "Numba in SIMD lanes, and SciPy": tune.in_lanes},
    ),
    "solve": Race(
        "1,001 stocks, 1,001 decisions, 31 outcomes",
        ("optimal", "value"),
        partial(within_share, 0.005),
        partial(solve.answers, levels=21),
        {"QuantEcon": solve.answers},
    ),
    "learn": Race(
        "active learning over 20 years, to within 0.5%",
        ("active", "value"),
        partial(within_share, 0.005),
        partial(learn.answers, fineness=2),
        {"Numba": learn.answers},
        known=12.026,
    ),
}


def race(name: str, product: Product, repeats: int) -> Section:
    entry = RACES[name]
    section = Section(f"{name}: {entry.work}", ["Program", "Seconds", "Ratio", " ".join(entry.shown), "Agrees"])
    entry.warm_up()
    contestants: dict[str, Contestant] = {"fishwheel": product.on(name)}
    contestants |= {peer: partial(timed, work) for peer, work in entry.peers.items()}
    if entry.r_script and shutil.which("Rscript"):
        contestants["Base R, one thread"] = partial(base_r.run, entry.r_script)
    elif entry.r_script:
        section.notes.append("Base R was skipped, since Rscript is not on the PATH.")

    trials = fastest(contestants, repeats)
    ours = trials["fishwheel"]
    for program, trial in trials.items():
        if entry.known is not None:
            agrees = section.verdict(_from(program, entry.compare(trial, {entry.shown: entry.known})))
        elif trial is not ours:
            agrees = section.verdict(_from(program, entry.compare(ours, trial.answers)))
        else:
            agrees = ""
        ratio, answer = trial.seconds / ours.seconds, trial.answers[entry.shown]
        section.rows.append([program, f"{trial.seconds:.3f}", f"{ratio:.2f}", f"{answer:.5g}", agrees])
    return section


def _from(program: str, disagreements: list[str]) -> list[str]:
    return [f"{text} ({program})" for text in disagreements]
