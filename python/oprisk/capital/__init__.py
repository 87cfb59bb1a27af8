"""A model's figures: value at risk, intervals and warnings."""
