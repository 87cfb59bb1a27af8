"""Losses and other evidence, read from tables."""
