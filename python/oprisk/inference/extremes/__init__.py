"""Peaks over a threshold: the code behind ``op.extremes``."""
