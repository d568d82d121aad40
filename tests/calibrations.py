"""Calibrations with known numbers."""

import json

import geoloc
from geoloc.inputs.calibration import Calibration, RoadSignature, Spread

SPREAD = Spread(4.0, 0.1, 0.3)


def calibration(folder, roads, *, constant=30.0, scale=1.5, spread=SPREAD, hours=None, longest=1000.0):
    """Write one for these roads, and return its folder."""
    signature = RoadSignature.of(geoloc.read_roads(roads)._network.segments, "drive")
    fit = Calibration(constant, scale, hours, spread, signature, 500, 100.0, longest)
    folder.mkdir(exist_ok=True)
    (folder / "calibration.json").write_text(json.dumps(fit.to_document()), encoding="utf-8")
    return folder
