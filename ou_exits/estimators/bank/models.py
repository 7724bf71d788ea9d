"""The models in the bank, and what is believed of them before any price is seen.

Each is a price made of a mean that walks, a gap from it that reverts, and noise in the quote.
"""

import numpy as np

HALF_LIVES = 1.5 * 2.0 ** np.arange(9)  # of the gap, in bars
WANDERS = np.array([1e-5, 0.003, 0.03, 0.15, 0.6, 2.0, 6.0])  # mean's variance over the gap's

# By model. The first is the random walk, which has no gap.
HALF_LIFE = np.r_[np.inf, np.repeat(HALF_LIVES, len(WANDERS))]
WANDER_SHARE = np.r_[1.0, np.tile(WANDERS / (1.0 + WANDERS), len(HALF_LIVES))]
MODELS = len(HALF_LIFE)

PRIOR = np.r_[0.5, np.full(MODELS - 1, 0.5 / (MODELS - 1))]

# A model's chance per bar of taking over, as a multiple of its prior. Slow models come rarely, or
# their evidence would fade faster than it gathers.
SWITCH = np.r_[1e-4, 3e-4 / HALF_LIFE[1:]]

# In standard deviations: what a surprise has beyond this is a jump of the mean, if that wanders.
JUMP = np.where(WANDER_SHARE > 0.1, 3.0, 1e9)
