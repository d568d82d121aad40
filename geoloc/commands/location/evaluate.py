"""The `evaluate` command."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from geoloc.options.command import command
from geoloc.options.declaration import Common, Layer, split_list
from geoloc.options.study import StudyOptions
from geoloc.outputs.result import Result
from geoloc.reports.siting import Siting
from geoloc.study.study import open_study


class EvaluateOptions(StudyOptions):
    existing: Annotated[Layer | None, "The sites that are open today.", Common("Sites today")] = None
    sites: Annotated[
        Layer | None,
        "The sites to measure, or further ones beside --existing.",
        Common("Proposed further sites"),
    ] = None


@command(EvaluateOptions)
def evaluate(options: EvaluateOptions) -> Result:
    """Measure how well the given sites serve the demand, and draw their rings.

    Every site is open, and nothing is optimised. With both --existing and --sites, the measures are given
    before and after the new sites open.
    """
    threshold = (
        (options.rings, "--rings") if options.rings is not None and split_list(options.rings) else None
    )
    study = open_study(options, threshold=threshold, invent_sites=False)
    siting, everything = Siting(study), np.arange(len(study.sites.places))
    streets = {"streets": lambda: siting.drawer.streets(everything, siting.limits)}
    solution = siting.solution(
        everything, layers=streets if siting.limits and siting.drawer.on_roads else None
    )
    return siting.setting("Modelled coverage", with_candidates=False).result(
        "evaluate", [replace(solution, status="optimal")]
    )
