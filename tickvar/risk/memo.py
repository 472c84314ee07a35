"""What a simulated model has worked out, kept for a book that is forecast again."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Floats
from tickvar.risk.tail import TailRisk


@dataclass
class Memo:
    """For one fitted model and one book. A step's risk depends on no other step, to the bit."""

    draws: Floats | None = None
    _moments: Floats | None = None
    _risk: TailRisk | None = None

    def risk(
        self, mean: Floats, scale: Floats, work_out: Callable[[Floats, Floats], TailRisk]
    ) -> TailRisk:
        """As `work_out(mean, scale)`, which gets only the steps from the first that is new."""
        moments, known = np.hstack([mean, scale]), 0
        if self._moments is not None:
            count = min(len(moments), len(self._moments))
            known = int(np.argmin([*(moments[:count] == self._moments[:count]).all(axis=1), False]))
        risk = work_out(mean[known:], scale[known:])
        if self._risk is not None:
            earlier = {name: old for name, old in vars(self._risk).items() if old is not None}
            whole = {n: np.concatenate([old[:known], vars(risk)[n]]) for n, old in earlier.items()}
            risk = TailRisk(**whole)
        self._moments, self._risk = moments, risk
        return risk
