"""Harmonic analysis of irregular, gappy currents, on UTide's constituents and astronomy."""

MIN_DAYS = 14.8  # M2 and S2 drift one cycle apart; in less, "M2" is a blend of the two
