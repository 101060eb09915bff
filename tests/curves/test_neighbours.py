import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import rank_filter

from mcsgen.curves.neighbours import running_quantile


@given(st.lists(st.integers(0, 6), min_size=12, max_size=40), st.sampled_from([0, 0.3, 0.5, 1]))
def test_a_running_quantile_is_scipys(values, share):
    values = np.array(values, dtype=float)
    expected = rank_filter(values, round(10 * share), 11, mode="mirror")
    assert np.array_equal(running_quantile(values, 11, share), expected)
