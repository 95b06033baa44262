"""Products against each other: moorings against grids, and models against measurements."""
