"""netCDF files, Zarr stores and xarray Datasets, decoded as fields or as tables of samples."""
