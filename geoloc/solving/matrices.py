"""The values of `geoloc matrix`, computed a block of sites at a time, on this machine or on a cluster.

With a cutoff, a large matrix keeps only the pairs within it. A whole matrix from a cluster goes to disk.
"""

import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geoloc import limits
from geoloc.arrays import Floats, Ints
from geoloc.costs import CostTable, DenseCosts, SparseCosts, sites_per_block
from geoloc.errors import GeolocError
from geoloc.tolerance import within

_SAMPLED_SITES = 32
_TASKS_PER_BLOCK = 4  # A worker may have less memory than this machine, and its answer has to travel.
_REMEDY = "Give a smaller --cutoff, or fewer places."


class _Listed(NamedTuple):
    """The pairs of a block that are within the cutoff."""

    counts: Ints  # For each site.
    points: Ints
    values: dict[str, Floats]


@dataclass(frozen=True)
class MatrixJob:
    """It holds arrays alone, so that a cluster can take it."""

    compute: Callable[[Ints], dict[str, Floats]]  # Each column, for some of the sites.
    shape: tuple[int, int]
    columns: list[str]  # The first is the one that the cutoff limits.
    time: str | None  # The column that includes the turnout.
    turnout: Floats
    cutoff: float

    def block(self, sites: Ints) -> dict[str, Floats]:
        values = self._uncut(sites)
        if np.isfinite(self.cutoff):
            beyond = ~within(values[self.columns[0]], self.cutoff)
            for array in values.values():
                array[beyond] = np.inf
        return values

    def listed(self, sites: Ints) -> _Listed:
        values = self._uncut(sites)
        cells = np.flatnonzero(within(values[self.columns[0]], self.cutoff))
        rows, points = np.divmod(cells, self.shape[1])
        kept = {name: array.ravel()[cells] for name, array in values.items()}
        return _Listed(np.bincount(rows, minlength=len(sites)), points.astype(np.int32), kept)

    def _uncut(self, sites: Ints) -> dict[str, Floats]:
        values = self.compute(sites)
        if self.time is not None and self.turnout.any():
            values[self.time] += self.turnout[sites, None]
        return values


def compute_matrix(job: MatrixJob, scheduler: str | None, out: Path | None) -> dict[str, Floats | CostTable]:
    """Each column of the matrix. What does not stay in memory is kept on the disk that `out` is on."""
    (site_count, point_count), has_cutoff = job.shape, np.isfinite(job.cutoff)
    step = sites_per_block(point_count)
    if scheduler is None and (not has_cutoff or site_count * point_count <= limits.SMALL_MATRIX_VALUES):
        remedy = "Give --cutoff to keep only the near pairs, or use fewer places."
        limits.check_matrix_size(*job.shape, len(job.columns), remedy)
        return {**job.block(np.arange(site_count))}
    if has_cutoff:
        _check_estimate(job)
    if scheduler is None:
        blocks = (np.arange(top, min(top + step, site_count)) for top in range(0, site_count, step))
        return _joined(job, ((sites, job.listed(sites)) for sites in blocks))
    from geoloc.solving.cluster import spread_blocks

    job.compute(np.arange(0))  # This prepares the roads, so that the workers need not each do it.
    step = max(step // _TASKS_PER_BLOCK, 1)
    if has_cutoff:
        return _joined(job, spread_blocks(scheduler, job.listed, site_count, step))
    folder = next((parent for parent in out.absolute().parents if parent.is_dir()), None) if out else None
    tables = {name: _CostsOnDisk(job.shape, folder) for name in job.columns}
    for sites, values in spread_blocks(scheduler, job.block, site_count, step):
        for name, table in tables.items():
            table.store(int(sites[0]), values[name])
    return {**tables}


def _check_estimate(job: MatrixJob) -> None:
    """Refuse from a sample of the sites, and not after most of the work, a cutoff that keeps far too many pairs."""
    site_count, point_count = job.shape
    if site_count * point_count * len(job.columns) > limits.MOST_MATRIX_VALUES:
        count = min(site_count, _SAMPLED_SITES, sites_per_block(point_count))
        sample = np.linspace(0, site_count - 1, count).astype(np.int64)
        estimate = float(job.listed(sample).counts.mean()) * site_count
        limits.check_pair_count(int(0.7 * estimate), len(job.columns), "The matrix", _REMEDY)


def _joined(job: MatrixJob, blocks: Iterable[tuple[Ints, _Listed]]) -> dict[str, Floats | CostTable]:
    by_first_site, pair_count = {}, 0
    for sites, block in blocks:
        by_first_site[int(sites[0])] = block
        pair_count += len(block.points)
        limits.check_pair_count(pair_count, len(job.columns), "The matrix", _REMEDY)
    parts = [by_first_site[site] for site in sorted(by_first_site)]
    starts = np.cumsum(np.concatenate([[0], *(part.counts for part in parts)]))
    points = np.concatenate([part.points for part in parts])
    return {
        name: SparseCosts(
            starts, points, np.concatenate([part.values.pop(name) for part in parts]), job.shape[1]
        )
        for name in job.columns
    }


class _CostsOnDisk(CostTable):
    """Rows in a temporary file, which goes when the table does."""

    def __init__(self, shape: tuple[int, int], folder: Path | None) -> None:
        super().__init__(shape)
        self._folder, self._lock = folder or Path(tempfile.gettempdir()), threading.Lock()
        self._row_bytes = shape[1] * np.dtype(np.float64).itemsize
        try:
            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        except OSError as error:
            raise self._no_room(error) from None
        weakref.finalize(self, self._file.close)

    def __reduce__(self) -> tuple[Any, ...]:
        return DenseCosts, (self.whole(),)

    def store(self, first_site: int, costs: Floats) -> None:
        try:
            self._file.seek(first_site * self._row_bytes)
            self._file.write(np.ascontiguousarray(costs).data)
            self._file.flush()
        except OSError as error:
            raise self._no_room(error) from None

    def block(self, sites: Ints, points: Ints | None = None) -> Floats:
        block = np.empty((len(sites), self.shape[1] if points is None else len(points)))
        with self._lock:
            for costs, site in zip(block, sites.tolist(), strict=True):
                self._file.seek(site * self._row_bytes)
                row = np.frombuffer(self._file.read(self._row_bytes))
                costs[:] = row if points is None else row[points]
        return block

    def _no_room(self, error: OSError) -> GeolocError:
        return GeolocError(
            f"Cannot keep the matrix in {self._folder} ({error.strerror}), where each column needs "
            f"{self.shape[0] * self._row_bytes / 1e9:,.1f} GB. Give --cutoff, or an --out on another disk."
        )
