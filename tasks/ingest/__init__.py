"""Stage 2: raw files into the archive."""
