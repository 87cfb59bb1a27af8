"""Frequency and severity distributions, and those built from others."""
