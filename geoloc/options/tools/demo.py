"""The options of `demo`."""

from dataclasses import field
from pathlib import Path
from typing import Annotated

from geoloc.options.declaration import Amount
from geoloc.options.effort import ProgressOptions


class DemoOptions(ProgressOptions):
    """Run fire stations, partial cover, a covering tour and a postman route on Coquimbo, Chile.

    Each result goes to a folder of its own, and index.html links their maps.
    """

    out: Annotated[str | Path, "The folder to write the files to."] = field(
        default="geoloc-demo", kw_only=False
    )
    time_limit: Annotated[Amount, "How long each model may solve."] = "30s"
