"""Fitting laws to losses and counts, testing the fits, and the uncertainty that remains."""
