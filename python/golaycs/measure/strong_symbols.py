"""Keeping a few symbols that stand far above the noise, and so show which link they are of."""

import numpy as np

from ..phy.bursts.acquisition import Burst
from ..phy.dsp.magnitudes import squared
from ..phy.receiver import Heard
from ..phy.waveform.interlace import RB_SUBCARRIERS
from ..phy.waveform.link import Link
from ..phy.waveform.schemes import WIDE_BITS
from .mismatch import is_explained

_STRONG_DB = 2.0
_KEPT = 16


class StrongSymbols:
    """The first that were `read`, and the first `unread`; each is (antenna, RB, 12 x symbols)."""

    def __init__(self, link: Link) -> None:
        self._link, self._loudest = link, 0.0
        self.read: list[np.ndarray] = []
        self.unread: list[np.ndarray] = []
        # A word of a larger size may be read as a wrong one, and not as DTX.
        self._may_misread = link.bits in WIDE_BITS[:-1] and link.codebook.wide

    def add(self, heard: Heard) -> None:
        """The first user's values say which are read."""
        has_room = not heard.burst or len(self.read) + len(self.unread) < _KEPT
        may_be_unread = self._may_misread or self._link.dtx in heard.decisions.values[0].tolist()
        if has_room or (may_be_unread and len(self.unread) < _KEPT):
            with np.errstate(all="ignore"):
                self._keep(heard.received, heard.decisions.values[0], heard.burst)

    def _keep(self, received: np.ndarray, values: np.ndarray, burst: Burst | None) -> None:
        link, energies = self._link, squared(received[..., :RB_SUBCARRIERS]).sum(axis=(1, 2, 3))
        energies = np.nan_to_num(energies, posinf=0)
        if burst:
            level = squared(burst.channel).sum() if burst.snr_db > _STRONG_DB else np.inf
            is_strong = energies > RB_SUBCARRIERS * level / 2
        else:  # no preamble tells the strong ones from noise
            if energies.max() > 2 * self._loudest:
                self.read, self.unread, self._loudest = [], [], float(energies.max())
            is_strong = energies > self._loudest / 2
        is_read = values != link.dtx
        if self._may_misread:
            is_read &= is_explained(link, received, values)
        for kept, chosen in (self.read, is_read), (self.unread, ~is_read):
            kept += list(received[np.flatnonzero(is_strong & chosen)[: _KEPT - len(kept)]])
