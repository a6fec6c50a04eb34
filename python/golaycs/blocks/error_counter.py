"""Comparing what was sent with what was read."""

import numpy as np

from ..phy.waveform.codebook import DTX
from .base import Block, Ports, optional

_NAMES = ("sent", "errors", "silent", "false_alarms")


class error_counter(Block):
    """Bytes in: sent, read. The optional float outputs are the running `counts`, in their order."""

    def __init__(self) -> None:
        super().__init__([np.uint8] * 2, optional([], [np.float32] * len(_NAMES)))
        self._totals = np.zeros(len(_NAMES), np.int64)
        self._reset = False

    def counts(self) -> dict[str, int]:
        """Values `sent` and the `errors` among them; `silent` symbols and their `false_alarms`."""
        return dict(zip(_NAMES, (self._totals * (not self._reset)).tolist(), strict=True))

    def reset(self) -> None:
        self._reset = True

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        if self._reset:
            self._totals, self._reset = np.zeros_like(self._totals), False
        count = min(map(len, inputs + outputs))
        silent, wrong = inputs[0][:count] == DTX, inputs[0][:count] != inputs[1][:count]
        events = [~silent, wrong & ~silent, silent, wrong & silent]
        running = self._totals[:, None] + np.cumsum(events, axis=1)
        for port, totals in zip(outputs, running, strict=False):
            port[:count] = totals
        self._totals = running[:, -1].copy()
        self.consume_each(count)
        return count
