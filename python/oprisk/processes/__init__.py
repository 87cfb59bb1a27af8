"""Loss events in time: point processes, their simulation, and the count laws they give."""

from oprisk.processes.event_times import EventTimes

__all__ = [
    "EventTimes",
]
