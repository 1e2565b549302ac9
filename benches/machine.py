"""The hardware and software that the figures belong to."""

import os
import platform
import re
import shutil
import subprocess
from importlib.metadata import version
from pathlib import Path


def describe(binary: str) -> str:
    software = [_output(binary, "--version"), f"Python {platform.python_version()}"]
    software += [f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba", "QuantEcon")]
    if shutil.which("Rscript"):
        software.append(_output("Rscript", "-e", "cat('R', format(getRversion()))"))
    return f"{_processor()}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}. {', '.join(software)}."


def _processor() -> str:
    path = Path("/proc/cpuinfo")
    info = path.read_text() if path.exists() else ""
    model = re.search(r"^model name\s*: (.+)$", info, re.MULTILINE)
    name = model[1] if model else platform.processor() or "Unknown processor"
    vectors = [label for flag, label in (("avx2", "AVX2"), ("avx512f", "AVX-512")) if flag in info.split()]
    return f"{name} ({', '.join(vectors)})" if vectors else name


def _output(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()
