"""Stage 5: products against each other."""
