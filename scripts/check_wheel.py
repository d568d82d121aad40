"""Install geoloc as a user would, and run the demo from elsewhere with the install folder read-only.

python3 scripts/check_wheel.py        # from a wheel built from this checkout
python3 scripts/check_wheel.py --git  # from this repository's last commit, by its URL
"""

import argparse
import json
import os
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

from run import ROOT, make_environment, program, run


def install(environment: Path, from_git: bool) -> None:
    make_environment(environment)
    pip = (program(environment, "python"), "-m", "pip", "--disable-pip-version-check", "--quiet")
    package: object = f"git+{ROOT.as_uri()}"
    if not from_git:
        run(*pip, "wheel", "--no-deps", "--wheel-dir", environment.parent, ROOT)
        (package,) = environment.parent.glob("geoloc-*.whl")
    run(*pip, "install", "--only-binary", ":all:", package, folder=environment.parent)


def make_read_only(folder: Path) -> list[str]:
    """Take away the right to write, and return the words to put before a command so that it must obey."""
    for path in [folder, *folder.rglob("*")]:
        if not path.is_symlink():
            path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
    if sys.platform != "linux":
        return []
    # Root may write anywhere until it gives up this capability.
    prefix = (
        ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []
    )
    probe = subprocess.run(
        [*prefix, "touch", str(folder / "probe")], capture_output=True, text=True, check=False
    )
    if "touch" not in probe.stderr:
        sys.exit(f"Could not make {folder} read-only. {probe.stderr}")
    return prefix


def check_results(folder: Path) -> int:
    summaries = list(folder.rglob("summary.json"))
    if not summaries:
        sys.exit("The demo wrote no summary.json.")
    for summary in summaries:
        if not json.loads(summary.read_bytes())["solutions"] or not summary.with_name("map.html").exists():
            sys.exit(f"The demo's {summary.parent.name} lacks a solution or its map.")
    return len(summaries)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--git", action="store_true")
    from_git = parser.parse_args().git
    os.environ.pop("PYTHONPATH", None)
    with tempfile.TemporaryDirectory() as scratch:
        environment, elsewhere = Path(scratch, "install folder"), Path(scratch, "elsewhere")
        install(environment, from_git)
        elsewhere.mkdir()
        os.environ["XDG_CACHE_HOME"] = str(Path(scratch, "cache"))
        run(*make_read_only(environment), program(environment, "geoloc"), "demo", folder=elsewhere)
        print(f"The installed package solved and mapped {check_results(elsewhere)} models.")


if __name__ == "__main__":
    main()
