"""`calibration.json`, and the chances that its spread gives."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from geoloc.errors import InputError
from geoloc.inputs.calibration import Spread, read_calibration

FORMAT_1 = Path(__file__).with_name("calibration-format-1.json")


def test_format_1_still_reads():
    calibration = read_calibration(FORMAT_1)
    assert calibration.typical(np.array([50.0])) == 100
    assert calibration.typical(np.array([50.0]), hour=8) == 125
    # One degree of freedom is Cauchy's law, whose upper quartile is one scale, here 0.5, above the median.
    spread, typical = calibration.spread_at(8), np.array([100.0])
    assert spread.quantile(typical, 0.75) == pytest.approx(100 * math.exp(0.5))
    assert spread.chance_within(typical, 100 * math.exp(0.5)) == pytest.approx(0.75)
    assert spread.chance_within(np.array([np.inf]), 240) == 0


def test_what_is_written_reads_back(tmp_path):
    calibration = replace(read_calibration(FORMAT_1), hour_spread=Spread(5, 0.1, 0.2))
    (tmp_path / "calibration.json").write_text(json.dumps(calibration.to_document()))
    assert read_calibration(tmp_path) == calibration
    assert calibration.spread_at(0) == Spread(5, 0.1, 0.2) != calibration.spread_at(None)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"format": 2}, "Upgrade geoloc"),
        ({"scale": -1}, "scale is -1"),
        ({"hour_factors": [1, 2]}, "24 numbers"),
        ({"spread": {"long_trips": 1}}, "no 'degrees_of_freedom'"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, change, message):
    (tmp_path / "calibration.json").write_text(json.dumps(json.loads(FORMAT_1.read_text()) | change))
    with pytest.raises(InputError, match=message):
        read_calibration(tmp_path)
