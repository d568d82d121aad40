"""Output folders that change whole or not at all, and lose nothing of the user's.

Files are written to a hidden workspace first. A new folder then appears by one rename. In an existing folder
the earlier run's files move out, `summary.json` first, before the new ones move in, `summary.json` last, so
two runs never mix. The manifest says which files are ours, and its arrival ends the change: a change that
stopped short of it is undone, at once after an error and by the next run after a kill.
"""

import errno
import hashlib
import json
import os
import secrets
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from geoloc.errors import InputError, few
from geoloc.paths import same_file, user_path

MANIFEST = ".geoloc-manifest.json"
RESULT_FILES = (
    "summary.json",
    "store.json",
    "front.csv",
    "site_table.csv",
    "assignments.csv",
    "route.csv",
    "route.gpx",
    "sites.geojson",
    "assignments.geojson",
    "rings.geojson",
    "route.geojson",
    "result.gpkg",
    "map.html",
)
_FORMAT = 1
_WORKSPACE = ".geoloc-partial-"
_SQLITE_HEADER_BYTES = 100
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_WINDOWS_IN_USE = (5, 32)  # Its codes for a folder and for a file that another program has open.
_WINDOWS_BAD_NAME = (123, 206, 267)
_PAUSES_S = (0.1, 0.2, 0.4, 0.8)


def check_folder(
    folder: str | Path, *, protected: Iterable[Path] = (), names: Iterable[str] = RESULT_FILES
) -> None:
    """Fail now if files of these `names` could not be published in the folder later."""
    folder = user_path(folder)
    with _plain_errors(folder):
        nearest = next(filter(os.path.lexists, (folder, *folder.absolute().parents)), None)
        if nearest is None:
            raise InputError(
                f"Cannot write to {folder}, because {folder.anchor} is not connected. "
                "Connect that drive, or choose another --out."
            )
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder. Give --out the name of a folder.")
        probe = nearest / f".geoloc-probe-{secrets.token_hex(4)}"
        probe.mkdir()
        probe.rmdir()
        if nearest == folder:
            for workspace in _workspaces(folder, _WORKSPACE):
                _undo(workspace, folder)
            _outgoing(folder, names, protected)


@contextmanager
def staged_folder(folder: str | Path, *, protected: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield an empty folder, and publish the files written there in place of an earlier run's.

    The user's own files stay, as do the `protected` ones (the inputs), even if an earlier run wrote them.
    """
    folder, protected = user_path(folder), tuple(protected)
    check_folder(folder, protected=protected, names=())
    with _plain_errors(folder):
        workspace = _new_workspace(folder)
        try:
            yield workspace / "new"
            _seal(workspace / "new")
            if folder.exists():
                _exchange(workspace, folder, protected)
            else:
                _patiently((workspace / "new").rename, folder)
        finally:
            # If undoing fails too, the workspace stays: it holds the earlier files.
            _undo(workspace, folder)
            shutil.rmtree(workspace, ignore_errors=True)


@contextmanager
def _plain_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if isinstance(error, PermissionError):
            remedy = "Close any program that has its files open, or choose another --out."
        elif isinstance(error, FileNotFoundError):
            remedy = "If another run writes there too, give each its own --out."
        elif error.errno == errno.ENAMETOOLONG or getattr(error, "winerror", None) in _WINDOWS_BAD_NAME:
            remedy = 'Give --out a shorter name, without any of < > : " | ? *'
        else:
            remedy = "Check that the disk has room, or choose another --out."
        reason = (error.strerror or str(error)).rstrip(".")
        raise InputError(f"Cannot write to {folder} ({reason}), so nothing was changed. {remedy}") from error


def _patiently(move: Callable[[Path], object], target: Path) -> None:
    """On Windows, virus scanners and sync programs hold a new file for a moment."""
    for pause in _PAUSES_S:
        try:
            move(target)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _WINDOWS_IN_USE:
                raise
            time.sleep(pause)
    move(target)


def _is_locked(path: Path) -> bool:
    """Windows moves no file that a program has open, not even onto its own name."""
    if sys.platform == "win32":
        try:
            _patiently(lambda same: os.rename(path, same), path)  # noqa: PTH104
        except PermissionError:
            return True
    return False


def _workspaces(parent: Path, prefix: str) -> list[Path]:
    if not parent.is_dir():
        return []
    return [path for path in parent.iterdir() if path.name.rpartition("-")[0] + "-" == prefix]


def _new_workspace(folder: Path) -> Path:
    """Make a workspace on the folder's own disk, and clear away those that killed runs left."""
    inside, beside = (folder, _WORKSPACE), (folder.parent, f".{folder.name}{_WORKSPACE}")
    for parent, prefix in (inside, beside):
        with suppress(OSError):
            for leftover in _workspaces(parent, prefix):
                # Renamed first, so that a run still using it fails and cannot publish a part.
                shutil.rmtree(leftover.rename(parent / f"{prefix}{secrets.token_hex(4)}"))
    parent, prefix = inside if folder.exists() else beside
    workspace = parent / f"{prefix}{secrets.token_hex(4)}"
    (workspace / "new").mkdir(parents=True)
    return workspace


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        if path.suffix == ".gpkg":  # Merely viewing one in QGIS can change the counters in its header.
            file.seek(_SQLITE_HEADER_BYTES)
        return hashlib.file_digest(file, "sha256").hexdigest()


def _seal(staged: Path) -> None:
    """Add the manifest, and make sure that all is on the disk, where a lack of room may only now show."""
    files = {path.name: _checksum(path) for path in sorted(staged.iterdir())}
    (staged / MANIFEST).write_text(json.dumps({"format": _FORMAT, "files": files}, indent=1), "utf-8")
    for path in staged.iterdir():
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def _listed(folder: Path) -> dict[str, str]:
    """The checksum of each file that the manifest names. A damaged manifest vouches for nothing."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text("utf-8"))
        if manifest["format"] > _FORMAT:
            raise InputError(
                f"{folder} was written by a newer geoloc. Upgrade geoloc, or choose another --out."
            )
        return {name: checksum for name, checksum in manifest["files"].items() if Path(name).name == name}
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def _is_unchanged(path: Path, checksum: str) -> bool:
    journal = path.with_name(f"{path.name}-wal")  # Where QGIS keeps edits to a GeoPackage that is open.
    has_edits = journal.exists() and journal.stat().st_size > 0
    return path.is_file() and not has_edits and _checksum(path) == checksum


def _main_file(path: Path) -> Path:
    """A shapefile is one input, whichever of its parts was named."""
    main = path.with_suffix(".shp") if path.suffix in _SHAPEFILE_PARTS else path
    return main if main.exists() else path


def _is_input(path: Path, inputs: list[Path]) -> bool:
    return path.exists() and any(
        same_file(_main_file(path), _main_file(given)) or same_file(path.parent, given) for given in inputs
    )


def _outgoing(folder: Path, names: Iterable[str], protected: Iterable[Path]) -> list[str]:
    """The earlier run's files, which make way for `names`. Anything else in their way is an error."""
    inputs = [Path(path) for path in protected if Path(path).exists()]
    ours = {name: checksum for name, checksum in _listed(folder).items() if (folder / name).exists()}
    taken = [name for name in names if name != MANIFEST and os.path.lexists(folder / name)]
    outgoing = [name for name in ours if not _is_input(folder / name, inputs)]
    if locked := [name for name in outgoing if _is_locked(folder / name)]:
        raise InputError(
            f"Another program has {few(locked)} in {folder} open. "
            "Close it there (in QGIS, remove its layers), or choose another --out."
        )
    obstacles = {
        "an input of this run": [name for name in taken if _is_input(folder / name, inputs)],
        "not written by geoloc": [name for name in taken if name not in ours],
        "edited since geoloc wrote it": [
            name for name in outgoing if not _is_unchanged(folder / name, ours[name])
        ],
    }
    for reason, found in obstacles.items():
        if found:
            raise InputError(
                f"Writing to {folder} would replace {few(found)} ({reason}). "
                f"Choose another --out, or move {'it' if len(found) == 1 else 'them'} away."
            )
    return outgoing


def _arrival_order(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (name == MANIFEST, name == "summary.json", name))


def _exchange(workspace: Path, folder: Path, protected: Iterable[Path]) -> None:
    incoming = _arrival_order(path.name for path in (workspace / "new").iterdir())
    outgoing = _outgoing(folder, incoming, protected)
    (workspace / "old").mkdir()
    for name in reversed(_arrival_order(outgoing)):
        _patiently((folder / name).rename, workspace / "old" / name)
    for name in incoming:
        _patiently((workspace / "new" / name).replace, folder / name)


def _undo(workspace: Path, folder: Path) -> None:
    """Put back the earlier run's files, if an exchange began and did not end."""
    old, new = workspace / "old", workspace / "new"
    if not (old.exists() and (new / MANIFEST).exists()):
        return
    listed = _listed(new)
    for name in reversed(_arrival_order(listed)):
        if not (new / name).exists() and _is_unchanged(folder / name, listed[name]):
            (folder / name).rename(new / name)
    for name in _arrival_order(path.name for path in old.iterdir()):
        if not os.path.lexists(folder / name):
            (old / name).rename(folder / name)
