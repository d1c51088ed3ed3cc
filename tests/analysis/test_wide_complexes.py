"""An offset that was found too soon, on beats of straight strokes whose corners are known."""

import numpy as np
import pytest

from analysis.borders import VISIBLE, uncut_offset_ms

ONSET_MS = 200


def beat(corners):
    shape = np.interp(np.arange(900) - ONSET_MS, list(corners), list(corners.values()))
    return np.outer([1.0, -0.6, 0.8, -1.2], shape)


def test_a_complex_that_runs_on_through_its_baseline_is_followed_to_its_end():
    slow_return = beat({0: 0, 30: 1, 100: 1, 115: 0.55, 200: -0.2, 260: -0.22, 400: 0})
    found_ms = uncut_offset_ms(slow_return, ONSET_MS, ONSET_MS + 118, VISIBLE)
    assert found_ms - ONSET_MS == pytest.approx(200, abs=12)


def test_an_elevated_st_segment_before_an_inverted_t_wave_is_no_part_of_the_complex():
    infarct = beat({0: 0, 40: 1, 90: 0.45, 150: 0.45, 240: -0.2, 340: 0})
    assert uncut_offset_ms(infarct, ONSET_MS, ONSET_MS + 92, VISIBLE) == ONSET_MS + 92
