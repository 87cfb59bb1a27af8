"""Copulas, and the dependence structures between cells."""
