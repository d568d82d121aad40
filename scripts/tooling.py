"""What the checks of other platforms share: a folder for their environments, and the programs that they need."""

import os
import shutil
import sys
from pathlib import Path

from run import ROOT, make_environment, program, run

BUILD = ROOT / "build"
EXTRAS = "figures,rasters,cluster"


def uv() -> Path:
    """The installer that, unlike pip, can choose the oldest versions, or wheels for another platform."""
    if found := shutil.which("uv"):
        return Path(found)
    environment = BUILD / "uv"
    if not program(environment, "uv").exists():
        make_environment(environment)
        run(program(environment, "python"), "-m", "pip", "--disable-pip-version-check", "-q", "install", "uv")
    return program(environment, "uv")


def need(remedies: dict[str, str]) -> None:
    """Leave with a line for each missing program: as a skip, or as a failure where every tool must be present."""
    missing = [name for name in remedies if not shutil.which(name)]
    is_required = os.environ.get("GEOLOC_REQUIRE_TOOLS") == "1"
    for name in missing:
        print(f"{'Failed' if is_required else 'Skipped'}: {name} is not installed ({remedies[name]}).")
    if missing:
        sys.exit(int(is_required))
