"""Operational-risk capital: fast, gridless, and with an error on every figure."""
