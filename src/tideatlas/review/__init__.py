"""Looking at measurements before trusting them: a raw file, and what QC made of a deployment."""
