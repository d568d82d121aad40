"""Run tests on the oldest version of each dependency that pyproject.toml allows.

python3 scripts/check_oldest.py        # a short set, as CI does
python3 scripts/check_oldest.py tests  # any arguments go to pytest, so this is every test

Run it with Python 3.11 or 3.12, since the oldest versions have no wheels for later ones.
"""

import os
import sys

from run import program, run
from tooling import BUILD, EXTRAS, uv

# Where the libraries' versions differ most: reading, writing and the command line. The released runs then take
# every released command from its inputs to its files.
SHORT_SET = [
    "tests/cli",
    "tests/inputs",
    "tests/outputs/formats",
    "tests/outputs/test_write.py",
    "tests/releases",
    "tests/solvers/test_milp.py",
]


def main() -> None:
    folder, environment = BUILD / "oldest", BUILD / "oldest" / "environment"
    python, pins = program(environment, "python"), folder / "versions.txt"
    folder.mkdir(parents=True, exist_ok=True)
    pins.unlink(missing_ok=True)  # uv would keep the versions that it finds there.
    extras = [f"--extra={name}" for name in EXTRAS.split(",")]
    choice = ["--python", sys.executable, "--resolution=lowest-direct", "--only-binary=:all:"]
    run(uv(), "pip", "compile", "-q", *choice, *extras, "pyproject.toml", "--output-file", pins)
    if not python.exists():
        run(uv(), "venv", "-q", "--python", sys.executable, environment)
    test_tools = ["playwright", "pytest", "pytest-xdist"]
    run(uv(), "pip", "install", "-q", "--python", python, "-r", pins, "--editable", ".", *test_tools)
    print(f"Testing on the oldest versions, which {pins} lists.", flush=True)
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")  # Two versions would overwrite each other's.
    run(python, "-m", "pytest", "-q", "--disable-warnings", *(sys.argv[1:] or SHORT_SET))


if __name__ == "__main__":
    main()
