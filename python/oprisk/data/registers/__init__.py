"""Scenario registers: from the headers and cells of a table to scenarios."""
