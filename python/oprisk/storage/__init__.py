"""Model files, JSON and CSV."""
