"""Made-up trips on the grid of `towns`, whose free-flow times are known without routing."""

import numpy as np
import pandas as pd

from tests import towns

STATIONS = towns.points((400, 400), (1600, 400), (800, 1600), id=["7", "12", "30"])


def simulated(count=600, *, constant=60, scale=1.3, factors=(1,) * 24, days=20, noise=1, seed=0):
    """Trips from a station to a junction, where the free-flow time is the taxicab distance at 10 m/s."""
    random = np.random.default_rng(seed)
    origin = STATIONS.iloc[random.integers(3, size=count)].reset_index(drop=True)
    destination = towns.points(*400 * random.integers(6, size=(count, 2)))
    free_flow = (
        abs(origin.geometry.x - destination.geometry.x) + abs(origin.geometry.y - destination.geometry.y)
    ) / 10
    start = pd.Timestamp("2024-03-11") + pd.to_timedelta(random.integers(days * 86400, size=count), unit="s")
    typical = (constant + scale * free_flow) * np.array(factors)[start.hour]
    width = noise * np.sqrt(0.1**2 + 0.2**2 * 100 / typical)
    return pd.DataFrame(
        {
            "origin_lon": origin.to_crs(4326).geometry.x,
            "origin_lat": origin.to_crs(4326).geometry.y,
            "dest_lon": destination.to_crs(4326).geometry.x,
            "dest_lat": destination.to_crs(4326).geometry.y,
            "seconds": (typical * np.exp(width * random.standard_t(5, count))).round(),
            "start": start,
            "station": origin["id"],
            "true_free_flow": free_flow,
        }
    )
