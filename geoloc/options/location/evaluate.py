"""The options of `evaluate`."""

from typing import Annotated

from geoloc.options.declaration import Amounts, Common, Layer
from geoloc.options.study import StudyOptions, UnitOptions

FULL_ALARM = 4  # Units. NFPA 1710's first alarm for a house needs about this many crews.


class EvaluateOptions(StudyOptions, UnitOptions):
    """Measure how well the given sites serve the demand, and draw their service areas.

    No sites are chosen. With both --existing and --sites, or with --without, you get the measures before and
    after the change. For each site, the result says how much cover would be lost if only that site closed.
    """

    existing: Annotated[Layer | None, "The sites that are open today.", Common("Sites today")] = None
    sites: Annotated[
        Layer | None,
        "The sites to measure, or further ones beside --existing.",
        Common("Proposed further sites"),
    ] = None
    without: Annotated[
        Amounts | None,
        "The ids of today's sites to close, such as 7,12. The measures are given before and after.",
        Common("Ids of sites to close, such as 7,12"),
    ] = None
    nth_unit: Annotated[
        int | None,
        "Also report when this many units have arrived, as for a full first alarm. "
        f"Default with --units: {FULL_ALARM}.",
    ] = None
