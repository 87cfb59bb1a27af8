"""Experts' statements: the code behind ``op.scenarios``."""
