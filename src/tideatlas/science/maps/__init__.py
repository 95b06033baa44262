"""One field of the flow from scattered measurements of it."""
