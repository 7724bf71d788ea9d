"""Joining a vendor's rewritten history to the bars already recorded.

At each dividend or split a vendor scales all earlier adjusted prices, and at a futures roll it may
shift them. A journal keeps the basis of its first bars, and converts later ones to it. So sizes,
levels and estimates carry on untouched, and `quote_ratio` leads back to today's quotes and shares.
"""

from typing import NamedTuple

import numpy as np

from ou_exits.paper.bars import CLOSE, RATIO

OVERLAP = 10  # recorded bars that a source's are held against
LOOKBACK = 250  # bars of the journal in which to find them, for an instrument that has halted
_LEAST_OVERLAP = 5  # to tell an adjustment from another series
ROUNDING = 2e-6  # vendors round adjusted prices anew for each download
_MISFIT = 0.25  # of a usual move: how far the two series' moves may usually differ


class Basis(NamedTuple):
    """A price in the journal is the source's times `factor`, plus `offset`."""

    factor: float = 1.0
    offset: float = 0.0

    def convert(self, prices: np.ndarray) -> np.ndarray:
        """One instrument's bars, as the journal keeps them."""
        converted = prices.copy()
        converted[:, : CLOSE + 1] = prices[:, : CLOSE + 1] * self.factor + self.offset
        converted[:, RATIO] /= self.factor
        return converted

    def refitted(self, recorded: np.ndarray, given: np.ndarray) -> "Basis | None":
        """From the closes of the same bars, oldest first. None if they are of another series."""
        recorded, given = recorded[-OVERLAP:], given[-OVERLAP:]
        agree = np.abs(self._misses(recorded, given)) <= ROUNDING * np.abs(recorded)
        if len(given) < 2 or agree[-1]:
            return self
        if len(given) < _LEAST_OVERLAP or agree[-3:-1].all():  # the last close was corrected
            return self if agree.any() else None
        fits = [self._replace(offset=float(np.median((recorded - given * self.factor)[-3:])))]
        if ((recorded - self.offset) * given > 0.0)[-3:].all():
            factor = np.median((recorded - self.offset)[-3:] / given[-3:])
            fits.insert(0, self._replace(factor=float(factor)))
        misfits = [np.abs(np.diff(fit._misses(recorded, given))) for fit in fits]
        usual = np.abs(np.diff(recorded)).mean()
        # With rounded prices a small dividend looks like a shift too, so a shift must be exact.
        shifted = misfits[-1].max() <= 1e-9 * usual < misfits[0].max()
        best = -1 if shifted else 0
        return fits[best] if np.median(misfits[best]) <= _MISFIT * usual else None

    def _misses(self, recorded: np.ndarray, given: np.ndarray) -> np.ndarray:
        return given * self.factor + self.offset - recorded

    def change_from(self, old: "Basis") -> str:
        """In words, for the user."""
        how = (
            f"scaled its history by {old.factor / self.factor:.6g}, as at a dividend or split"
            if self.offset == old.offset
            else f"shifted its history by {(old.offset - self.offset) / self.factor:+.6g}"
        )
        return f"the source has {how}. New bars are joined on, and positions carried across."
