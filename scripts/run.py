"""Run the demo or every check, on a machine that has only Python: `python3 scripts/run.py demo|test`.

The first run makes a virtual environment in `.venv` and installs geoloc there.
Further arguments go to `geoloc demo` or to pytest.
"""

import argparse
import contextlib
import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
OLDEST_PYTHON = (3, 11)


def run(*command: object, folder: Path = ROOT) -> None:
    """Run a command, and leave with its exit code if it fails."""
    with subprocess.Popen([str(part) for part in command], cwd=folder) as process:
        while process.returncode is None:
            # Ctrl-C reaches the command too, which may still have its best answer to write.
            with contextlib.suppress(KeyboardInterrupt):
                process.wait()
    if process.returncode:
        sys.exit(process.returncode)


def program(environment: Path, name: str) -> Path:
    """Where a virtual environment keeps a program."""
    return environment / "Scripts" / f"{name}.exe" if os.name == "nt" else environment / "bin" / name


def make_environment(environment: Path) -> None:
    if subprocess.run([sys.executable, "-m", "venv", "--clear", str(environment)], check=False).returncode:
        sys.exit(f"Cannot make {environment}. On Debian and Ubuntu, install the python3-venv package first.")


def prepare(extras: str) -> None:
    """Install geoloc, unless this checkout's present dependencies are already there."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = ENVIRONMENT / "geoloc-installed.txt"
    usable = program(ENVIRONMENT, "python").exists() and program(ENVIRONMENT, "pip").exists()
    if usable and stamp.exists() and stamp.read_text() in (wanted + extras, wanted + "[test]"):
        return
    print(f"Installing geoloc into {ENVIRONMENT}. This takes a minute or two, once.", flush=True)
    if not usable:
        make_environment(ENVIRONMENT)
    pip = (program(ENVIRONMENT, "python"), "-m", "pip", "--disable-pip-version-check")
    run(*pip, "install", "--quiet", "--prefer-binary", "--editable", f".{extras}")
    stamp.write_text(wanted + extras)


def demo(arguments: "list[str]") -> None:
    prepare("")
    run(program(ENVIRONMENT, "geoloc"), "demo", *arguments, folder=Path.cwd())


def test(arguments: "list[str]") -> None:
    prepare("[test]")
    for check in (
        ["ruff", "check"],
        ["ruff", "format", "--check"],
        ["mypy"],
        ["pytest", "-n", "2", *arguments],
    ):
        print("$", *check, flush=True)
        run(program(ENVIRONMENT, "python"), "-m", *check)


def main() -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"geoloc needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    tasks = {"demo": demo, "test": test}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=tasks)
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    given = parser.parse_args()
    tasks[given.task](given.arguments)


if __name__ == "__main__":
    main()
