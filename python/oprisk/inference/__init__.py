"""Fitting distributions, testing the fits, and measuring their uncertainty."""
