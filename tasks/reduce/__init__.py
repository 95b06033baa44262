"""Stage 3: each archive segment into the rows, series or bursts that an analysis reads."""
