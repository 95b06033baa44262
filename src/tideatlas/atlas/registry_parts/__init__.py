"""The larger tables of `atlas.registry`, by subject."""
