"""An atlas in other formats."""
