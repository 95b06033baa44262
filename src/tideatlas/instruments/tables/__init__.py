"""Text tables of currents, water level or GPS positions, as people save them."""

from tideatlas.instruments.format import Sequential
from tideatlas.instruments.tables import streams, text

TABLE = Sequential(
    streams.NAME,
    margin=2**16,
    holds=text.is_text,
    decode=streams.decode,
    carry=streams.carry,
    window_bytes=8 * 2**20,  # a cell takes far more memory as a string than in the file
    has_checksums=False,
    stretches=40,
)
