"""What a result in memory needs in order to be saved with a record that repeats it."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.restoration import Restoration
from hsbleed.core.tiles import is_unread, strips
from hsbleed.pipeline.job import Job


@dataclass(frozen=True)
class Origin:
    """How a result was made. Its images are the result's originals.

    Attributes
    ----------
    job, guides
        The job without its images, and the markup and protection as they were used, by role.
    warned
        The warnings of the run. None for a result that was reopened.
    labels
        The checksum of the labels and the confidence.
    restored
        The checksum of the restored cubes. While those are lazy, the cubes themselves: summing takes long.
    """

    job: Job
    guides: dict[str, np.ndarray]
    warned: frozenset[str] | None
    labels: int
    restored: int | list[xr.DataArray] | None = None

    def made(self, result: Restoration) -> bool:
        """Whether `result` is still as it was made."""
        cubes = [side.restored for side in result.sides]
        if self.labels != _checksum(_planes(result)):
            return False
        return all(map(is_unread, cubes)) or self._restored_checksum() in (None, _checksum(cubes))

    def _restored_checksum(self) -> int | None:
        return _checksum(self.restored) if isinstance(self.restored, list) else self.restored

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"restored": self._restored_checksum()}


def with_origin(
    result: Restoration, job: Job, guides: dict[str, np.ndarray], warned: frozenset[str] | None
) -> Restoration:
    """Return `result` for a caller who may edit it, and may save it if it was not edited."""
    cubes = [side.restored for side in result.sides]
    restored = cubes if all(map(is_unread, cubes)) else _checksum(cubes)
    # A slice has its own cache, so assigning to it does not change the lazy cube.
    verso = result.verso and replace(result.verso, restored=cubes[1][:])
    result = replace(result, restored=cubes[0][:], verso=verso)
    vars(result)["_origin"] = Origin(job, guides, warned, _checksum(_planes(result)), restored)
    return result


def _planes(result: Restoration) -> list[xr.DataArray]:
    return [plane for side in result.sides for plane in (side.labels, side.confidence) if plane is not None]


def _checksum(arrays: Iterable[xr.DataArray]) -> int:
    total = 0
    for array in arrays:
        for rows in strips(array.shape):
            total = zlib.crc32(np.ascontiguousarray(array.variable[rows].values).data, total)
    return total
