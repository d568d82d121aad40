"""Today's code and the first release, each run in processes of its own."""

import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks._measure import timed

RELEASE = "a21e1ef"
_ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Version:
    """A folder that holds the package. Both versions use the same Python and the same libraries."""

    tree: Path

    def start(self, *arguments: object, cwd: Path | None = None, **variables: str) -> subprocess.Popen[str]:
        """Start Python with this version on its path."""
        environment = os.environ | {"PYTHONPATH": str(self.tree)} | variables
        call, pipe = [sys.executable, "-P", *map(str, arguments)], subprocess.PIPE
        return subprocess.Popen(call, cwd=cwd, env=environment, stdout=pipe, stderr=pipe, text=True)

    def seconds(self, *words: object, cwd: Path | None = None, exit_code: int = 0, **variables: str) -> float:
        """How long a whole `geoloc` process takes."""
        return timed(lambda: finish(self.start("-m", "geoloc", *words, cwd=cwd, **variables), exit_code))[1]

    def sample(self, name: str, *arguments: object, **variables: str) -> Any:
        """What a function of `_samples.py` returns under this version."""
        script = Path(__file__).with_name("_samples.py")
        return json.loads(finish(self.start(script, name, *arguments, cwd=None, **variables)))


def finish(process: subprocess.Popen[str], exit_code: int = 0) -> str:
    """The process's output. A run that fails must not pass for a quick one."""
    output, errors = process.communicate()
    if process.returncode != exit_code:
        sys.exit(f"{process.args!r} ended with exit code {process.returncode}:\n{errors}")
    return output


def versions() -> tuple[Version, Version]:
    """The release and today's code. The release stays in `build/`, so that it compiles only once."""
    tree = _ROOT / "build" / f"release-{RELEASE}"
    if not tree.exists():
        call = ["git", "archive", RELEASE, "geoloc", "data"]
        archive = subprocess.run(call, cwd=_ROOT, stdout=subprocess.PIPE, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(tree, filter="data")
    for root in (tree, _ROOT):
        compileall.compile_dir(root / "geoloc", quiet=1)  # As pip does.
    return Version(tree), Version(_ROOT)


def in_turns(measure: Callable[[Version], float], repeats: int = 3) -> Sequence[float]:
    """The median for the release and for today's code. They take turns, so that both meet the same noise."""
    both = versions()
    rounds = [[measure(version) for version in both] for _ in range(repeats)]
    return [median(times) for times in zip(*rounds, strict=True)]
