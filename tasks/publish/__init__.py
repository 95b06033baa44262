"""Stage 6: products into an atlas version."""
