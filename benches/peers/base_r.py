"""Run a peer that is written in R."""

import subprocess
from pathlib import Path

from timing import Trial


def run(script: str) -> Trial:
    """The script times itself, which leaves out the start-up of R."""
    command = ["Rscript", "--vanilla", str(Path(__file__).with_name(script))]
    seconds, *lines = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    answers = {(policy, metric): float(value) for policy, metric, value in map(str.split, lines)}
    return Trial(float(seconds), answers, {})
