"""A mooring's design conditions: the group `design`."""
