"""Many leaves on Dask. The package is not called `batch`, since that is the name of its function."""

from hsbleed.runs.volume.running import batch

__all__ = ["batch"]
