"""Looking after a store between runs: its health, its versions and its space."""
