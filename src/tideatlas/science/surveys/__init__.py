"""Spatial surveys: station-keeping and its planning, and drifts through a wake."""
