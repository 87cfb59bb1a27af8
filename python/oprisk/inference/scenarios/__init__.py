"""Experts' scenarios: the code behind ``op.scenarios``."""
