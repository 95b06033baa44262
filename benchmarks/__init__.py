"""tideatlas beside its peers, on the same input and cores. Run them with `make bench`."""
