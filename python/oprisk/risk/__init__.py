"""Risk measures, approximations, allocation and bounds."""
