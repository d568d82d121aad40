"""Finding and opening what the user named: plain files, packed files and members of zip archives."""

import bz2
import codecs
import gzip
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, TYPE_CHECKING, Any, TypeAlias, Union, cast

from geoloc.errors import InputError, few
from geoloc.limits import check_unpacked_size
from geoloc.paths import full_name, user_path

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = Union[str, os.PathLike[str], "pd.DataFrame"]

_UNPACKERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open}
LAYER_SUFFIXES = {".shp", ".gpkg", ".geojson", ".json", ".fgb", ".kml", ".gml", ".sqlite", ".mif"}
_RASTER_SUFFIXES = {".tif", ".tiff", ".geotiff", ".asc", ".img", ".bil"}


@dataclass(frozen=True)
class TableFormat:
    """What settles a file that could be read in two ways: `--encoding` and `--decimal`."""

    encoding: str | None = None
    decimal: str | None = None  # "." or ","

    def __post_init__(self) -> None:
        marks = {None: None, ".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}
        if self.decimal not in marks:
            raise InputError(f'--decimal is "{self.decimal}". Give "point" or "comma".')
        object.__setattr__(self, "decimal", marks[self.decimal])
        if self.encoding is not None:
            try:
                "text".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f'--encoding "{self.encoding}" is not known. Give a name such as utf-8, cp1252 or cp1250.'
                ) from None
            object.__setattr__(self, "encoding", codecs.lookup(self.encoding).name)


DETECT = TableFormat()


@dataclass(frozen=True)
class File:
    """A file on disk, or the `member` of a zip archive."""

    path: Path
    member: str | None = None

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def inner(self) -> PurePosixPath:
        """The name of the content: `a.csv` for `a.csv.gz`."""
        name = PurePosixPath(self.member or self.path.name)
        return name.with_suffix("") if self._unpacker else name

    @property
    def suffix(self) -> str:
        return self.inner.suffix.lower()

    @property
    def packed(self) -> bool:
        return bool(self.member or self._unpacker)

    @property
    def gdal_path(self) -> str:
        path = full_name(self.path)
        if self.member:
            return f"/vsizip/{path}/{self.member}"
        if self.path.suffix.lower() == ".gz":
            return f"/vsigzip/{path}"
        # pyogrio takes a path for a URL and cuts it at these marks, unless it begins with /vsi.
        return f"/vsisubfile/0,{path}" if "!" in path or ";" in self.name else path

    @property
    def _unpacker(self) -> Any:
        return _UNPACKERS.get(self.path.suffix.lower())

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The unpacked bytes. A failure to read them is an InputError."""
        with readable(self.name):
            if self.member:
                with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as stream:
                    yield stream
            else:
                with (self._unpacker or open)(self.path, "rb") as stream:
                    yield cast(IO[bytes], stream)

    def beside(self, suffix: str) -> "File | None":
        """The file with the same stem and another suffix, in any letter case."""
        wanted = str(self.inner.with_suffix(suffix)).lower()
        others = members(self.path) if self.member else map(File, self.path.parent.iterdir())
        return next((file for file in others if str(file.inner).lower() == wanted), None)


def source_name(source: object, role: str) -> str:
    """What messages call an input: its file name, or `the demand table`."""
    if isinstance(source, str | os.PathLike):
        return Path(source).name or str(source)
    return f"the {role} table"


def existing_path(source: object) -> Path:
    """The path of a file or folder that exists."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Cannot read a {type(source).__name__}. Give a file's path or a (Geo)DataFrame.")
    path = user_path(source)
    with readable(str(source)):
        if not str(source) or not path.exists():
            raise InputError(f"{source}: no such file. Check its name and folder.")
    return path


def members(path: Path) -> list[File]:
    """The files in a zip archive, after checking how large it unpacks."""
    with readable(path.name), path.open("rb") as stream:
        if stream.read(2) == b"PK" and not zipfile.is_zipfile(stream):
            raise cut_short(path.name, "its list of contents is missing")
        with zipfile.ZipFile(stream) as archive:
            entries = archive.infolist()
    check_unpacked_size(sum(entry.file_size for entry in entries), path.name)
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{path.name} is locked with a password. Unpack it, and give the file inside.")
    return [
        File(path, entry.filename)
        for entry in entries
        # macOS adds a hidden twin of every file.
        if not entry.is_dir() and not PurePosixPath(entry.filename).name.startswith(".")
    ]


def raster_file(source: object) -> File | None:
    """The raster that a source names, if it names one. A zip archive may hold it beside its documents."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = existing_path(source)
    files = members(path) if path.suffix.lower() == ".zip" else [File(path)]
    rasters = [file for file in files if file.suffix in _RASTER_SUFFIXES]
    if not rasters or any(
        file.suffix in {*LAYER_SUFFIXES, ".gdbtable", ".csv"} - {".json"} for file in files
    ):
        return None
    if len(rasters) > 1:
        held = few(file.inner.name for file in rasters)
        raise InputError(f"{path.name} holds {held}. Unpack it, and give the one raster that is needed.")
    return rasters[0]


def cut_short(name: str, evidence: str) -> InputError:
    return InputError(f"{name} is cut short: {evidence}. Download or save it again.")


def mostly_utf8(file: File, skip: int = 0) -> bool:
    """Whether the accents after the first `skip` bytes are UTF-8, but for a few broken ones."""
    broken = sound = 0
    with file.open() as stream:
        stream.read(skip)
        while broken + sound < 100 and (block := stream.read(1 << 24)):
            text = block.decode("utf-8", "replace")
            broken += text.count("\ufffd")
            sound += len(text) - len(text.encode("ascii", "ignore")) - text.count("\ufffd")
    return broken <= sound


@contextmanager
def readable(name: str) -> Iterator[None]:
    """Turn a failure of the disk or of an archive into a sentence."""
    try:
        yield
    except PermissionError:
        raise InputError(
            f"{name} may not be read. Close it in other programs, or check its rights."
        ) from None
    except EOFError:
        raise cut_short(name, "its packed data ends too soon") from None
    except (OSError, zipfile.BadZipFile, zlib.error, NotImplementedError) as error:
        raise InputError(f"{name} cannot be read ({error}). Save or download it again.") from None
