"""The web page that is published with each version."""
