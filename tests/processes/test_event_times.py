import numpy as np
import pytest

from oprisk.processes import EventTimes
from oprisk.processes.event_times import gather_events


def test_events_are_sorted_into_paths_and_periods():
    events = gather_events(np.array([2.4, 1.0, 0.5, 1.2]), np.array([0, 2, 0, 2]), 4, 0, 2.5)
    assert [path.tolist() for path in events] == [[0.5, 2.4], [], [1.0, 1.2], []]
    assert events[-2].tolist() == [1.0, 1.2]
    assert events.counts_by_period().tolist() == [[1, 0, 1], [0, 0, 0], [1, 1, 0], [0, 0, 0]]
    assert events.counts_by_period(1 / 12).shape == (4, 30)
    assert repr(events) == "<EventTimes: 4 events on 4 paths from 0 to 2.5>"


def test_counts_must_match_the_times():
    with pytest.raises(ValueError, match="counts add to 2, for 1 times"):
        EventTimes(np.array([0.5]), np.array([2]), 0, 1)
