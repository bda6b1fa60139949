"""Opens a saved result of either kind: a record with its files, or one NetCDF or Zarr file."""

from pathlib import Path

from hsbleed.core.restoration import Restoration  # Pickles of 0.8.0 look for it here.
from hsbleed.io.arrays import results
from hsbleed.io.paths import PathLike
from hsbleed.pipeline.origin import with_origin
from hsbleed.runs.reopening import record_in, reopened


def open_result(path: PathLike) -> Restoration:
    """Open a saved result. Its cubes are read when they are needed.

    Parameters
    ----------
    path
        The record STEM.json that ``hsbleed restore``, `batch` or ``result.save`` wrote, or a folder with
        one leaf's results; or the NetCDF or Zarr file of `save_result`. The inputs of a record must be
        unchanged, and where they were or else beside it.
    """
    if (record := record_in(Path(path))) is None:
        return results.open_result(path)
    result, job = reopened(record)
    return result if len(result.sides) < len(job.sides) else with_origin(result, job.anchored(), {}, None)
