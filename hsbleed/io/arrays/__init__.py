"""Arrays in memory, and the formats that store arrays: NetCDF, HDF5 and Zarr."""
