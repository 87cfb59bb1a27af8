"""A file with nothing wrong in it is read whole, and gets no warning."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from oprisk import read_losses
from ordinary_files import ordinary_table, saved_as


@settings(max_examples=80, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 10**6),
    size=st.integers(1, 70) | st.integers(1, 2000),
    form=st.sampled_from([",", ";", "\t", "frame"]),
)
def test_every_loss_is_read_without_a_warning(seed, size, form):
    columns, amounts = ordinary_table(seed, size)
    losses = read_losses(saved_as(columns, form))
    np.testing.assert_allclose(losses.amounts, amounts, rtol=1e-14)
    assert not losses.warnings


def test_a_workbook_is_read_likewise():
    columns, amounts = ordinary_table(1, 30)
    losses = read_losses(saved_as(columns, "xlsx"))
    assert losses.amounts.tolist() == amounts.tolist()
    assert not losses.warnings
