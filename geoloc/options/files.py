"""The options that apply to every input file."""

from typing import Annotated, Literal

from geoloc.inputs.files.sources import TableFormat
from geoloc.options.declaration import Options


class FileOptions(Options, heading="Roads"):
    encoding: Annotated[
        str | None, "The text encoding of the input files, where it cannot be told from them."
    ] = None
    decimal: Annotated[
        Literal["point", "comma", ".", ","] | None,
        "The decimal mark of numbers stored as text, where it cannot be told from them.",
    ] = None

    @property
    def table_format(self) -> TableFormat:
        return TableFormat(self.encoding, self.decimal)
