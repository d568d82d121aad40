"""Files that end too soon, as after a broken download or on a full disk. GDAL reads some without a word."""

import os
import re
import struct
import zipfile
from collections.abc import Iterator

from geoloc.errors import InputError, counted
from geoloc.inputs.files.sources import File, cut_short

_BLOCK_BYTES = 1 << 22
_END_BYTES = 1 << 16
_SHAPEFILE_START = (9994).to_bytes(4, "big")
_RECORD_SEPARATOR = b"\x1e"


def refuse_cut_short(file: File) -> None:
    """Say so if a file that failed to open is cut short, which helps more than its reader's own complaint."""
    if file.path.is_dir():
        return
    head, tail = _ends(file)
    size = _size(file)
    text = head.removeprefix(b"\xef\xbb\xbf").lstrip()
    _check_size(file, head, size)
    if not size:
        raise cut_short(file.name, "it is empty")
    if head.startswith(b"PAR1") and not tail.endswith(b"PAR1"):
        raise cut_short(file.name, "its footer is missing")
    if head.startswith(b"PK\3\4") and b"PK\5\6" not in tail:
        raise cut_short(file.name, "its list of contents is missing")
    if b"OSMHeader" in head[:20] and _end_of_pbf(file) != size:
        raise cut_short(file.name, "its last block is incomplete")
    if text.startswith((b"{", b"[", _RECORD_SEPARATOR)) and _count(file, b"{", b"[") > _count(
        file, b"}", b"]"
    ):
        raise cut_short(file.name, "its brackets never close")
    root = re.match(rb"(?s)(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<([\w:]+)", text)
    if root and root[1].lower() != b"html" and not re.search(rb"</%b\s*>" % root[1], tail):
        raise cut_short(file.name, f"its <{root[1].decode()}> never closes")


def check_parts(file: File) -> None:
    """Refuse a shapefile or MapInfo table with a part that is shorter than that part's header says."""
    others = (".dat",) if file.suffix == ".tab" else (".shx", ".dbf")
    for part in filter(None, (file, *map(file.beside, others))):
        with part.open() as stream:
            _check_size(part, stream.read(32), _size(part))


def check_feature_count(file: File, driver: str, promised: int, read: int) -> None:
    """Refuse a file that holds more features than GDAL could read."""
    if driver == "GeoJSONSeq":
        promised = _count(file, _RECORD_SEPARATOR) or _count_lines(file)
    elif file.suffix == ".mif" and (attributes := file.beside(".mid")):
        promised = _count_lines(attributes)
    elif driver != "FlatGeobuf":
        return
    if read < promised:
        raise InputError(
            f"{file.name} is cut short or damaged: only {read:,} of its {counted(promised, 'record')} "
            "can be read. Download or save it again."
        )


def note_partial_download(file: File, notes: list[str]) -> None:
    """Warn of a sound file in which a web service says that it sent only the first page of its features."""
    ends = b"".join(_ends(file))
    counts = [re.search(rb'number%b"? ?[:=] ?"?([0-9]+)' % word, ends) for word in (b"Returned", b"Matched")]
    if re.search(rb'"exceededTransferLimit"\s*:\s*true', ends):
        sign = "exceededTransferLimit"
    elif counts[0] and counts[1] and 0 < int(counts[0][1]) < int(counts[1][1]):
        sign = f"{int(counts[0][1]):,} of {int(counts[1][1]):,} features"
    else:
        return
    notes.append(
        f"{file.name} was cut short at its server's transfer limit ({sign}), so features are missing. "
        "Export the whole layer, or download every page and merge them."
    )


def _check_size(file: File, head: bytes, size: int) -> None:
    if size < (promised := _promised_size(file, head)):
        raise cut_short(
            f"{file.name}: {file.inner.name}" if file.member else file.name,
            f"it has {size:,} bytes, but its header needs {promised:,}",
        )


def _promised_size(file: File, head: bytes) -> int:
    """The size that a file's header states, or 0 if its format states none."""
    head = head.ljust(32, b"\0")
    if file.suffix in (".shp", ".shx") and head.startswith(_SHAPEFILE_START):
        return max(100, 2 * int.from_bytes(head[24:28], "big"))
    if file.suffix == ".dbf" or (file.suffix == ".dat" and head[0] == 3):  # MapInfo's has dBASE's header.
        rows, header_bytes, row_bytes = struct.unpack_from("<IHH", head, 4)
        return max(32, int(header_bytes + rows * row_bytes))
    if head.startswith(b"SQLite format 3"):
        return int.from_bytes(head[16:18], "big") * int.from_bytes(head[28:32], "big")
    return 0


def _end_of_pbf(file: File) -> int:
    """Where the last block should end. Each has a short header, in which field 3 is the block's size."""
    end = 0
    with file.open() as stream:
        while prefix := stream.read(4):
            header_bytes = int.from_bytes(prefix, "big")
            field = re.search(rb"\x18([\x80-\xff]*[\0-\x7f])\Z", stream.read(min(header_bytes, _END_BYTES)))
            block_bytes = sum((byte & 127) << 7 * n for n, byte in enumerate(field[1])) if field else 0
            end += 4 + header_bytes + block_bytes
            stream.seek(end)
    return end


def _ends(file: File) -> tuple[bytes, bytes]:
    """The first bytes and the last."""
    with file.open() as stream:
        head = stream.read(_END_BYTES)
        stream.seek(max(0, _size(file) - _END_BYTES))
        return head, stream.read()


def _size(file: File) -> int:
    """In bytes, unpacked."""
    if file.member:
        with zipfile.ZipFile(file.path) as archive:
            return archive.getinfo(file.member).file_size
    with file.open() as stream:
        return stream.seek(0, os.SEEK_END)


def _blocks(file: File) -> Iterator[bytes]:
    with file.open() as stream:
        while block := stream.read(_BLOCK_BYTES):
            yield block


def _count(file: File, *marks: bytes) -> int:
    return sum(block.count(mark) for block in _blocks(file) for mark in marks)


def _count_lines(file: File) -> int:
    with file.open() as stream:
        return sum(not line.isspace() for line in stream)
