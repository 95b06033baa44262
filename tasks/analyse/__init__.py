"""Stage 4: the product of each grid, mooring, gauge, survey and model."""
