"""The analyses: Datasets and settings in, Datasets out. Nothing here has a store or a scheduler."""
