"""Run the fishwheel binary as a user would, and read its answers."""

import subprocess
import time
import tomllib
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pyarrow.parquet as pq

from peers import THREADS
from timing import Contestant, Trial

WORKLOADS = Path(__file__).parent / "workloads"


@dataclass
class Product:
    binary: str
    scratch: Path

    def on(self, workload: str, *options: str, threads: int = THREADS) -> Contestant:
        """The whole process, from start-up to the written tables and report."""
        scenario, out = WORKLOADS / f"{workload}.toml", self.scratch / workload
        command = [self.binary, "run", str(scenario), "--out", str(out), "--force", "--threads", str(threads)]
        return partial(_run, [*command, *options], out)


def _run(command: list[str], out: Path) -> Trial:
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    trial = Trial(time.perf_counter() - began, {}, {})
    for table, name in (("summary", "metric"), ("quantities", "name")):
        path = out / f"{table}.parquet"
        for row in pq.read_table(path).to_pylist() if path.exists() else []:
            key = (row["policy"] or "", row[name])
            if row["value"] is not None:
                trial.answers[key] = row["value"]
            if row["se"] is not None:
                trial.errors[key] = row["se"]
    return trial


def stock_years(workload: str) -> int:
    """Rules times replicates times years, for a workload that adds its rules to the file that it extends."""
    own = tomllib.loads((WORKLOADS / f"{workload}.toml").read_text())
    simulation = tomllib.loads((WORKLOADS / own["extends"]).read_text())["simulation"]
    return len(own["policies"]) * int(simulation["replicates"]) * int(simulation["years"])


def ages(workload: str) -> int:
    return len(tomllib.loads((WORKLOADS / f"{workload}.toml").read_text())["model"]["weight"])
