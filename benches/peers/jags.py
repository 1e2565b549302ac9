"""The posterior of a Ricker curve by JAGS, from its command line."""

import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

NAMES = ("log_alpha", "beta", "sd", "rho")
CHAINS = 4
WARM_UP = 500
ITERATIONS = 10_000

# For each parameter, a row of draws for each chain.
Draws = dict[str, NDArray[np.float64]]

COUNTS_THAT_ERR = """
for (t in 1:n) {
  log_spawners[t] ~ dnorm(centre, 1 / spread)
  log_counts[t] ~ dnorm(log_spawners[t], 1 / count_sd^2)
}
"""


def prepare(folder: Path, counts: NDArray[np.float64], recruits: NDArray[np.float64], count_sd: float) -> None:
    logs = np.log(counts / counts.mean())
    data = {"n": [len(logs)], "log_recruits": list(np.log(recruits / counts.mean()))}
    if count_sd:
        data |= {"log_counts": list(logs), "centre": [logs.mean()], "spread": [logs.var(ddof=1)]}
        data["count_sd"] = [count_sd]
    else:
        data["log_spawners"] = list(logs)
    body = Path(__file__).with_name("ricker.jags").read_text() + (COUNTS_THAT_ERR if count_sd else "")
    (folder / "model.jags").write_text(f"model {{\n{body}}}\n")
    (folder / "data.R").write_text("".join(f"{name} <- c({', '.join(map(str, of))})\n" for name, of in data.items()))
    script = ["model in model.jags", "data in data.R", f"compile, nchains({CHAINS})"]
    for chain in range(1, CHAINS + 1):
        start = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain}\n'
        (folder / f"start{chain}.R").write_text(start + "log_alpha <- 1.5\nbeta <- 0.5\ninnovation <- 0.5\nrho <- 0\n")
        script.append(f"parameters in start{chain}.R, chain({chain})")
    script += ["initialize", f"update {WARM_UP}", *(f"monitor {name}" for name in NAMES), f"update {ITERATIONS}"]
    (folder / "script.jags").write_text("\n".join([*script, "coda *", "exit", ""]))


def run(folder: Path) -> None:
    subprocess.run(["jags", "script.jags"], cwd=folder, check=True, stdout=subprocess.DEVNULL)


def read(folder: Path, mean_spawners: float) -> Draws:
    chains = np.array([np.loadtxt(folder / f"CODAchain{chain}.txt")[:, 1] for chain in range(1, CHAINS + 1)])
    index = map(str.split, (folder / "CODAindex.txt").read_text().splitlines())
    draws = {name: chains[:, int(first) - 1 : int(last)] for name, first, last in index}
    return draws | {"beta": draws["beta"] / mean_spawners}
