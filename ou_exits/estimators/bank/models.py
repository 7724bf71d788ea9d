"""The models in the bank, and what is believed of them before any price is seen.

Each is a price made of a mean that walks, a gap from it that reverts, and noise in the quote.
"""

import numpy as np

# (the gap's half-life in bars, the variance of the mean's step over that of the gap's shock)
_FIXED_MEAN = [(1.5 * 1.45**k, 1e-5) for k in range(18)]
_WANDERING = [(1.5 * 2.0**k, wander) for k in range(9) for wander in (0.004, 0.03, 0.2, 1.0, 5.0)]
_HALF_LIVES, _WANDERS = np.transpose(_FIXED_MEAN + _WANDERING)

# By model. The first is the random walk, which has no gap.
HALF_LIFE = np.r_[np.inf, _HALF_LIVES]
WANDER_SHARE = np.r_[1.0, _WANDERS / (1.0 + _WANDERS)]
MODELS = len(HALF_LIFE)

PRIOR = np.r_[2.0 / 3.0, np.full(MODELS - 1, 1.0 / 3.0 / (MODELS - 1))]

# A model's chance per bar of taking over, as a multiple of its prior. Slow models come rarely, or
# their evidence would fade faster than it gathers.
SWITCH = np.r_[1e-4, 3e-4 / HALF_LIFE[1:]]

# In standard deviations: what a surprise has beyond this is a jump of the mean, if that wanders.
JUMP = np.where(WANDER_SHARE > 0.1, 3.0, 1e9)
