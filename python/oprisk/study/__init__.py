"""From loss files to events, a fitted model and capital."""

from .events import read_losses
from .labels import Labels
from .losses import Losses

__all__ = ["Labels", "Losses", "read_losses"]
