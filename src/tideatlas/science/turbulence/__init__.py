"""Turbulence in bursts of fast samples. Arrays have bursts first, then heights, and time last."""
