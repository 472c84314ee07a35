import numpy as np
import pytest

from tickvar.intraday.pattern import fit_pattern


def hours(*values):
    return np.array(values) * 3600.0


def test_the_curve_passes_through_each_bins_mean_and_does_not_bridge_lunch():
    starts = hours(9.5, 9.9, 10.0, 10.7, 11.2, 11.501, 13.0, 13.6, 14.1, 14.9)
    pattern = fit_pattern(starts, np.array([2.0, 4, 6, 12, 20, 28, 500, 500, 500, 500]))
    table = pattern.table()
    assert table["durations"].to_list() == [2, 1, 1, 2, 1, 1, 1, 1]
    assert table["fitted_seconds"].to_list() == pytest.approx([3, 6, 12, 24, 500, 500, 500, 500])
    assert table["half_day"].to_list() == ["morning"] * 4 + ["afternoon"] * 4
    # The morning's logs lie on a line, which a natural spline continues to each bell.
    assert pattern(hours(9.5, 10, 11.5, 13)) == pytest.approx(
        [3 / 2**0.5, 18**0.5, 24 * 2**0.5, 500]
    )


def test_empty_bins_are_bridged_and_an_empty_half_day_takes_the_overall_mean():
    pattern = fit_pattern(hours(9.6, 9.7, 10.6), np.array([4.0, 4, 16]))
    assert pattern.table()["mean_seconds"].to_list() == [4, None, 16, *[None] * 5]
    assert pattern(hours(10.25, 11, 11.5, 14)) == pytest.approx([8, 16 * 2**0.5, 16 * 2**0.5, 8])


def test_a_wild_pattern_stays_positive():
    pattern = fit_pattern(hours(9.6, 10.1, 10.6, 11.1, 14), np.array([900, 0.01, 0.01, 900, 3]))
    assert (pattern(np.arange(34200.0, 54060)) > 0).all()
    assert pattern(hours(13, 15)) == pytest.approx([3, 3])
