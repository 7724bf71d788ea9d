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

# A model with a fixed mean counts for two whose mean wanders.
_COUNTS = np.r_[np.full(len(_FIXED_MEAN), 2.0), np.ones(len(_WANDERING))]
PRIOR = np.r_[0.6, 0.4 * _COUNTS / _COUNTS.sum()]

# Changes of regime keep pace with the reversion, or a slow model's evidence would fade faster than
# it gathers. SWITCH is a model's chance per bar of taking over, as a multiple of its prior. BREAK
# is the chance that reversion ends, per unit of scaled time.
SWITCH = 2e-4 / HALF_LIFE
BREAK = 0.012

# In standard deviations: what a surprise has beyond this is a jump of the mean, if that wanders.
JUMP = np.where(WANDER_SHARE > 0.1, 3.0, 1e9)
