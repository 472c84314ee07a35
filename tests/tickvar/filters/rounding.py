"""What another processor's rounding does to a `gjrsk` fit, imitated by tiny changes of input."""

from unittest import mock

import numpy as np

from tickvar.filters import gjrsk, percent
from tickvar.filters.protocol import Series


def largest_move_of_var(returns):
    """Relative, at 95% and 99%, when the returns change by 1e-15 to 1e-10 of themselves."""

    def var(sample):
        ahead = gjrsk.fit(Series(sample)).run(Series(np.append(sample, np.nan)))
        return ahead.mean[-1] + ahead.scale[-1] * ahead.law.ppf(np.array([0.01, 0.05]), -1)

    noise = np.random.default_rng(0).standard_normal((3, len(returns)))
    nudged = returns * (1 + np.array([[1e-15], [1e-13], [1e-10]]) * noise)
    # A fit rounds its input, which would hide these changes. It cannot hide a processor's.
    with mock.patch.object(percent, "_GRID", 2.0**-80):
        return np.abs(np.array(list(map(var, nudged))) / var(returns) - 1).max()
