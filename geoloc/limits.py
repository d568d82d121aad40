"""The largest inputs that geoloc takes. Past them it refuses before memory is spent."""

from geoloc.errors import InputError, counted

MOST_EDGES = 10_000_000
MOST_MATRIX_VALUES = 500_000_000
MOST_UNPACKED_BYTES = 8 * 10**9
MOST_PBF_BYTES = 2 * 10**9
MOST_DOWNLOAD_KM2 = 25_000
MOST_RASTER_POINTS = 50_000  # More cells are not refused, but summed.

# These choose a method, and refuse nothing.
SMALL_MATRIX_VALUES = 10_000_000  # Up to here, a whole array is the quickest way to hold any costs.
LARGE_STUDY_VALUES = 100_000_000  # Beyond, a search keeps only the pairs that matter.
BLOCK_VALUES = 2**25  # How much of a larger matrix is computed at a time.
MOST_KEPT_PAIRS = 50_000_000  # How many such a search holds at a time.
MOST_WATCHED_VALUES = 30_000_000  # How many costs it holds for the points that set the worst cost.

_BYTES_PER_EDGE = 1_000  # A round figure for its geometry, attributes and routing arrays.
_BYTES_PER_VALUE = 8
_BYTES_PER_ID = 4
_MEMORY_PER_PBF_BYTE = 10  # A round figure for a whole extract, with its buildings.
_FEWER_PLACES = "Use fewer candidates, or group the demand into larger zones."


def check_network_size(edges: int, source: str) -> None:
    """Refuse a road network with too many streets."""
    if edges > MOST_EDGES:
        raise InputError(
            f"{source} has {edges:,} road segments or more, which need about "
            f"{_gigabytes(edges * _BYTES_PER_EDGE)} of memory; the limit is {MOST_EDGES:,}. "
            "Clip the roads to the study area and a margin around it."
        )


def check_matrix_size(sites: int, points: int, columns: int = 1, remedy: str = _FEWER_PLACES) -> None:
    """Refuse a travel matrix with too many values. `columns` counts the costs kept for each pair."""
    values = int(sites) * int(points) * columns
    if values > MOST_MATRIX_VALUES:
        raise InputError(
            f"A matrix of {counted(sites, 'site')} by {counted(points, 'point')} holds {values:,} values, "
            f"about {_gigabytes(values * _BYTES_PER_VALUE)} of memory; the limit is {MOST_MATRIX_VALUES:,}. "
            + remedy
        )


def check_pair_count(pairs: int, columns: int, source: str, remedy: str) -> None:
    """Refuse a list of pairs with too many values."""
    if pairs * columns > MOST_MATRIX_VALUES:
        size = pairs * (columns * _BYTES_PER_VALUE + _BYTES_PER_ID)
        raise InputError(
            f"{source} has about {pairs:,} pairs or more, which hold {pairs * columns:,} values and need "
            f"{_gigabytes(size)} of memory; the limit is {MOST_MATRIX_VALUES:,} values. {remedy}"
        )


def check_unpacked_size(size: int, source: str) -> None:
    """Refuse an archive that unpacks to too many bytes."""
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{source} unpacks to {_gigabytes(size)} or more; "
            f"the limit is {_gigabytes(MOST_UNPACKED_BYTES)}. "
            "Unpack it yourself, and give only the file that is needed."
        )


def check_pbf_size(size: int, source: str) -> None:
    """Refuse an OSM extract whose nodes alone would fill the memory."""
    if size > MOST_PBF_BYTES:
        raise InputError(
            f"{source} is {_gigabytes(size)}, and needs about {_gigabytes(size * _MEMORY_PER_PBF_BYTE)} of memory; "
            f"the limit is {_gigabytes(MOST_PBF_BYTES)}. Use an extract of a smaller area."
        )


def check_download_size(square_metres: float, place: str) -> None:
    """Refuse to ask a shared public service for a whole country."""
    if square_metres > MOST_DOWNLOAD_KM2 * 1e6:
        raise InputError(
            f"{place} covers {square_metres / 1e6:,.0f} km²; the limit for --place is {MOST_DOWNLOAD_KM2:,}. "
            "Name a smaller area, or download an OSM extract and give it to --roads."
        )


def _gigabytes(size: int) -> str:
    return f"{size / 1e9:,.1f} GB"
