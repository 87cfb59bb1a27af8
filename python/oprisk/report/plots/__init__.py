"""The functions of ``op.plot``."""
