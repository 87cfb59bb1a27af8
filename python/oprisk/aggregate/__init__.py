"""A year's total loss: as a model, on a lattice, and as a sample."""
