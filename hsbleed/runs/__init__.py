"""From files to files: one leaf, and volumes on Dask."""
