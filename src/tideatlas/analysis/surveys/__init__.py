"""Surveys that are too short for a tide: held stations, and drifts through a wake."""
