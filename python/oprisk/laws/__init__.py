"""Count laws, severity laws, and laws built from laws."""
