"""Check that ready-built wheels exist for every dependency on each platform, and beside other packages' limits.

Nothing is installed or run, so this does not show that geoloc works there.
"""

import os
import subprocess
import sys
from typing import NamedTuple

from run import ROOT
from tooling import EXTRAS, uv


class Platform(NamedTuple):
    label: str
    target: str
    newest_python: str = "3.13"
    macos: str = "13.0"


OLDEST_PYTHON = "3.11"
PLATFORMS = [
    Platform("Windows", "x86_64-pc-windows-msvc"),
    Platform("macOS 13 on Intel", "x86_64-apple-darwin"),
    Platform(
        "macOS 13 on Apple silicon", "aarch64-apple-darwin", "3.12"
    ),  # pyproj has no later wheel for it.
    Platform("macOS 14 on Apple silicon", "aarch64-apple-darwin", macos="14.0"),
]
# What analysts already have, and cannot upgrade. arcgis is one that holds pyarrow below 24.
OLDER_LIMITS = "numpy==2.0.*\npandas==2.2.*\ngeopandas==1.0.*\nosmnx==2.0.*\npyarrow==19.*\n"


def resolves(platform: Platform, python: str, limits: str = "") -> bool:
    command = [str(uv()), "pip", "compile", "-q", "pyproject.toml", "--only-binary=:all:", "--constraints=-"]
    command += [f"--python-platform={platform.target}", f"--python-version={python}"]
    command += [f"--extra={name}" for name in EXTRAS.split(",")]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": platform.macos}
    done = subprocess.run(
        command, input=limits, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL, text=True, check=False
    )
    beside = ", beside older libraries" if limits else ""
    outcome = "no wheels" if done.returncode else "wheels found"
    print(f"{platform.label}, Python {python}{beside}: {outcome}", flush=True)
    return done.returncode == 0


def main() -> None:
    outcomes = []
    for platform in PLATFORMS:
        outcomes.append(resolves(platform, platform.newest_python))
        outcomes.append(resolves(platform, OLDEST_PYTHON, OLDER_LIMITS))
    sys.exit(0 if all(outcomes) else 1)


if __name__ == "__main__":
    main()
