"""The output of ocean models, as one stream over (time, layer, cell) on the model's own mesh.

`stream` has that layout. The readers of netCDF's dialects are in `netcdf.models`.
"""
