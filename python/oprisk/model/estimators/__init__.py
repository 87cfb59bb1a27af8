"""The ways to get from evidence to distributions."""
