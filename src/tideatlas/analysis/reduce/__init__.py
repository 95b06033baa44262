"""Archive records into the rows and series that the analyses read, a part at a time."""
