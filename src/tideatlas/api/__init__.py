"""The library: files and Datasets in, results out, with no store and no scheduler."""
