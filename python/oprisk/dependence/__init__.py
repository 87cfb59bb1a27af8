"""Copulas, and the statements of how cells depend on each other."""
