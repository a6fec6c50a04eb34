"""The adaptive detector's constants, and what each buys. reference.py has the equations.

Delays are counted in cyclic shifts: 12 make a period, so one is 5.6 µs at a spacing of 15 kHz.
"""

import math

import numpy as np

from ...waveform.interlace import RB_SUBCARRIERS

# Where a constant was measured, the figure is from a table of docs/detectors.md at a 1 % target.

# The noise, W.
# The samples that its prior may stand for: RBs that differ much, a little, or not at all. Without
# the middle one, `rb=8` gives 1.8 % false ACKs.
PRIOR_WEIGHTS = 1.0, 6.0, 60.0
NOISE_ROUNDS = 2  # of the fixed point for Σ; one misses 1.4 % beside wideband noise
# The white part of a radio's distortion, as a share of an RB's energy: an EVM of 3.5 %, which 3GPP
# allows a transmitter of 256-QAM. It keeps K⁻¹ from nulling deeper than the model is true, so all
# levels above 29 dB are read alike. With 10⁻⁵, random links read 2.7 times as many values wrong at
# 45 dB. A user 35 dB below the rest is not read.
DISTORTION = 1e-4
REPORTED = 3.0  # interference is reported from 6 dB of rise on, which an RB of noise does not reach

# The sources, K.
SWEEPS = 2  # over all of them; one misses 4 % beside two other cells
FOREIGN_SOURCES = 2  # users of other cells; with our six, they leave 4 of 12 dimensions for noise
MAX_CELLS = 96  # pairs that are tried for them, which bounds the time for a user's own large set
CELL_DELAYS = 48  # four for each shift, so that the nearest loses at most 0.2 dB
# What a source must gain in log-likelihood. 0 gives 1.3 % false ACKs beside `rb=30`, and 6 gives
# 1.9 % beside a weak cell.
ACTIVITY_NATS = 3.0
# The entry of SPREADS at which the fit starts. From 0, leakage is first taken for other users, and
# five of them give 3.4 % false ACKs.
FIRST_SPREAD = 4
# The blanker's nats for each unit of distortion. If that fell on all patterns alike, -ln(1 %) = 4.6
# would do. With 16, a linewidth of 660 Hz makes one silent user ACK 7.5 % of the time, not 2.5 %.
# With 32, a weak coherent user loses over 2 dB to five strong ones.
BLANKING = 28.0
# What a user may leave on other patterns, over its energy. A delay of 0.3 shifts (1.7 µs) puts that
# on the next shift, and it is twice what a linewidth of 1 kHz leaves on all of them.
MAX_LEAKAGE = 0.15

# The test of fit.
# A residual is a signal from this many deviations of noise on. With 4.5, 3.7 % of the bursts that
# lose 1,024 samples at 8 dB read wrong, and not 1.2 %.
MISFIT_DEVIATIONS = 3.5
# The signal that may be left beside a word, over its energy. A gain that steps by 10 dB within a
# period leaves up to 0.37, and a word that has lost half of its samples leaves 1.
MISFIT_TOLERATED = 0.4
CUT_PARTS = 0.5, 0.75  # of the window, that a rival fills; without them 10 % of those read wrong

SHORTLIST = 12  # of a wide codebook's words; 1 gives 2.2 % word errors beside `rb=8`, and not 1.6 %

OFFSETS = np.arange(RB_SUBCARRIERS) - (RB_SUBCARRIERS - 1) / 2
SLOPE = (-2j * np.pi * OFFSETS / RB_SUBCARRIERS).astype(np.complex64)  # d/dτ of a delayed pattern


def frequency_correlation(spread: float, shape: float = 0.15) -> np.ndarray:
    """T (12, 12), for delays with a Gamma distribution of this rms spread about their mean.

    A shape below 1 gives a strong first path and a long tail, as 3GPP's profiles have.
    """
    x = np.subtract.outer(SLOPE, SLOPE) * spread / math.sqrt(shape)
    return (1 + x) ** -shape * np.exp(shape * x)


# From 29 ns to 1.9 µs at 15 kHz, which covers 3GPP's profiles and two equal paths 3 µs apart.
SPREADS = np.array([frequency_correlation(2**n / 192) for n in range(7)], np.complex64)
