"""The QGIS plugin as an installable zip. `provider/` is its source, which runs in QGIS's own Python."""

import io
import json
import os
import shutil
import sysconfig
import zipfile
from dataclasses import asdict
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from geoloc.errors import InputError
from geoloc.paths import user_path
from geoloc.qgis_plugin.dialogs import dialogs
from geoloc.qgis_plugin.provider.dialog import DIALOGS_FILE

_PACKAGE = "geoloc_provider"


def write_plugin(out: str | Path) -> Path:
    """Write the plugin that adds geoloc to QGIS's Processing toolbox, and return the zip's path.

    Args:
        out: The zip file to write, or a folder for it.
    """
    given = user_path(out)
    path = given if given.suffix.lower() == ".zip" else given / "geoloc-qgis.zip"
    if os.path.lexists(path) and not _is_our_zip(path):
        raise InputError(f"{path} exists and is not geoloc's plugin. Choose another --out, or move it away.")
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(_archive())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}). Choose another --out.") from error
    return path


def _is_our_zip(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return f"{_PACKAGE}/metadata.txt" in archive.namelist()


def _archive() -> bytes:
    sources = (source for source in (files(__package__) / "provider").iterdir() if source.is_file())
    texts = {source.name: source.read_text(encoding="utf-8") for source in sources}
    texts["metadata.txt"] += f"version={version('geoloc')}\n"
    # QGIS seldom has a virtual environment on its PATH, so the plugin starts out knowing this one.
    texts["executable.txt"] = shutil.which("geoloc", path=sysconfig.get_path("scripts")) or "geoloc"
    texts[DIALOGS_FILE] = json.dumps([asdict(dialog) for dialog in dialogs()], indent=1)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in sorted(texts.items()):
            archive.writestr(f"{_PACKAGE}/{name}", text)
    return content.getvalue()
