"""Cells, the evidence for them, and the model that they make up."""
