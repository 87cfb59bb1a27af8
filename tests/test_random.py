import numpy as np

from oprisk import _core


def test_pcg64dxsm_is_numpys_bit_for_bit():
    generators = [np.random.PCG64DXSM(seed) for seed in range(8)]
    halves = [
        (generator.state["state"][key] >> shift) % 2**64
        for key in ("state", "inc")
        for shift in (64, 0)
        for generator in generators
    ]
    theirs = np.column_stack([generator.random_raw(500) for generator in generators])
    assert _core.random_words(halves, 3997) == theirs.ravel()[:3997].tolist()
