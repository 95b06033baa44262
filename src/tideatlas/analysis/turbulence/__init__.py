"""A mooring's turbulence: the statistics of each burst, their series, and its summaries."""
