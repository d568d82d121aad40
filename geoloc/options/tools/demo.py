"""The options of `demo`."""

from dataclasses import field
from pathlib import Path
from typing import Annotated

from geoloc.options.declaration import Amount
from geoloc.options.effort import ProgressOptions


class DemoOptions(ProgressOptions):
    """Run six studies on the bundled city of Coquimbo and La Serena, Chile.

    They fit travel times, place stations in two ways, and plan a tour, street rounds and depots.
    Each result goes to a folder of its own, and index.html links their maps.
    """

    out: Annotated[str | Path, "The folder to write the files to."] = field(
        default="geoloc-demo", kw_only=False
    )
    time_limit: Annotated[Amount, "How long each model may solve."] = "8s"
