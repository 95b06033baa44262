"""A map: the long-term flow in every cell of a box, from all the sources in it."""
