"""Teledyne RD Instruments' PD0 ensembles."""

from tideatlas.instruments.format import Sequential
from tideatlas.instruments.pd0.ensembles import clock, decode
from tideatlas.instruments.pd0.framing import LONGEST_ENSEMBLE, holds_ensembles

PD0 = Sequential("TRDI PD0", LONGEST_ENSEMBLE, holds_ensembles, decode, clock=clock)
