"""Run the tests that touch files and processes on Windows Python, under Wine on Linux. Wine is not Windows.

python3 scripts/check_wine.py          # all such tests
python3 scripts/check_wine.py --short  # a short set, as CI does
python3 scripts/check_wine.py tests/x  # other arguments go to pytest

Python and the TEMP folder get a path with an accent and a space, and a folder stands in for a network share.
"""

import os
import shutil
import subprocess
import sys

from run import run
from tooling import BUILD, EXTRAS, need, uv

SHORT_SET = [
    "tests/outputs/test_folder.py",
    "tests/outputs/test_rescue.py",
    "tests/solvers/test_milp.py",
    "tests/solvers/test_worker.py",
    "tests/test_paths.py",
    "tests/cli/test_process.py",
]
FULL_SET = [
    *(path for path in SHORT_SET if not path.startswith("tests/cli")),
    "tests/cli",
    "tests/commands/tools/test_export.py",
    "tests/commands/tools/test_matrix.py",
    "tests/inputs",
    "tests/options",
    "tests/outputs/formats",
    "tests/outputs/test_write.py",
    "tests/releases",
]
FOLDER = BUILD / "wine"
PYTHON = FOLDER / "Zoë Python"
PREFIX = FOLDER / "prefix"
VERSION = "3.12"
LINKER = "x86_64-w64-mingw32-ld"


def install_python() -> None:
    need({"micromamba": "conda-forge has it", LINKER: "Debian: binutils-mingw-w64-x86-64"})
    draft = FOLDER / "python"
    shutil.rmtree(draft, ignore_errors=True)
    source = ["--channel=conda-forge", "--platform=win-64"]
    run("micromamba", "create", "-qy", "--prefix", draft, *source, f"python={VERSION}")
    for name in ("lib", "bin"):  # Left by the Linux installer. `lib` would hide `Lib`.
        shutil.rmtree(draft / name, ignore_errors=True)
    # Wine 8 lacks what Python asks of WMI, and two calls that shutil and wheels built with Rust use.
    (draft / "DLLs" / "_wmi.pyd").unlink()
    (draft / "Lib/site-packages/sitecustomize.py").write_text("import _winapi\ndel _winapi.CopyFile2\n")
    exports = FOLDER / "random.def"
    exports.write_text("LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
    run(LINKER, "--shared", "-e", "0", "-o", draft / "bcryptprimitives.dll", exports)
    draft.rename(PYTHON)


def install_geoloc() -> None:
    target = ["--target", PYTHON / "Lib" / "site-packages", "--python-version", VERSION]
    wheels = ["--python-platform=x86_64-pc-windows-msvc", "--only-binary=:all:", "--no-binary=geoloc"]
    packages = [f".[{EXTRAS}]", "pulp<4", "pytest"]  # PuLP 3 comes with CBC.
    run(uv(), "pip", "install", "-q", *target, *wheels, "--reinstall-package=geoloc", *packages)


def wine(*command: object) -> int:
    """Run a Windows program. Wine gives Python no usable output unless it is a pipe."""
    words = ["wine", *map(str, command)]
    with subprocess.Popen(
        words, cwd=BUILD.parent, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        for line in process.stdout or ():
            print(line.decode(errors="replace").rstrip(), flush=True)
    return process.returncode


def make_windows() -> None:
    share, temp = PREFIX / "dosdevices/unc/server/share", PREFIX / "drive_c" / "Temp Köln"
    if not temp.exists():
        if wine("wineboot", "--init") or wine("winecfg", "-v", "win10"):
            sys.exit("Wine could not be set up.")
        for name in ("TEMP", "TMP"):  # Wine takes these from its registry alone.
            wine("reg", "add", r"HKCU\Environment", "/v", name, "/d", rf"C:\{temp.name}", "/f")
        run("wineserver", "--wait")
        share.mkdir(parents=True, exist_ok=True)
        temp.mkdir()


def main() -> None:
    need({"wine": "Debian: wine and wine64"})
    FOLDER.mkdir(parents=True, exist_ok=True)
    if not PYTHON.exists():
        install_python()
    install_geoloc()
    os.environ.pop("PYTHONPATH", None)
    os.environ.update(
        LC_ALL="C.UTF-8",
        WINEPREFIX=str(PREFIX),
        WINEDEBUG="-all",
        # No debugger or installer may open a window and wait. The C library is Microsoft's, from conda-forge.
        WINEDLLOVERRIDES="winedbg.exe=d;mscoree=d;mshtml=d;winemenubuilder.exe=d;ucrtbase=n,b",
        WINEPATH=f"Z:{PYTHON};Z:{PYTHON}/Library/bin",
        NUMBA_CACHE_DIR=f"Z:{FOLDER}/kernels",
        GEOLOC_TEST_SHARE=r"\\server\share",
    )
    make_windows()
    chosen = SHORT_SET if sys.argv[1:] == ["--short"] else sys.argv[1:] or FULL_SET
    print("Testing on Windows Python under Wine.", flush=True)
    sys.exit(wine(PYTHON / "python.exe", "-m", "pytest", "-q", "-p", "no:cacheprovider", *chosen))


if __name__ == "__main__":
    main()
