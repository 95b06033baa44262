"""Stage 1: what can be found wrong with a site before any work."""
