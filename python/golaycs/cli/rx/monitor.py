"""What `rx` hears: the level, the clipping and the latest burst."""

import math
from collections import Counter, deque

import numpy as np

from ...phy.receiving.clipping import RADIO_FULL_SCALE, STRIDE
from ...phy.reports import Report
from ..console import counted

_RECENT, _OFTEN = 200, 0.15  # noise alone looks like interference in a few symbols of a hundred


class Monitor:
    def __init__(self) -> None:
        self._energy = self._clipped = self._count = 0.0
        self.level_dbfs = -math.inf
        self.clipping = 0.0
        self.bursts = 0
        self._snr_db = self._cfo_hz = math.nan
        self._heard: deque[tuple[float, list[int]] | None] = deque(maxlen=_RECENT)

    def add_samples(self, inputs: list[np.ndarray]) -> None:
        """Keeps a running level, over roughly the last ten million samples."""
        some = np.concatenate([port[::STRIDE] for port in inputs])
        parts = np.abs(some[np.isfinite(some)].view(np.float32), dtype=float)
        memory = math.exp(-len(inputs[0]) / 1e7)
        self._energy = self._energy * memory + float(parts @ parts)
        self._clipped = self._clipped * memory + np.count_nonzero(parts > RADIO_FULL_SCALE)
        self._count = self._count * memory + len(parts)
        if self._energy:
            self.level_dbfs = 10 * math.log10(2 * self._energy / self._count)
            self.clipping = self._clipped / self._count

    def add_reports(self, reports: list[Report]) -> None:
        for fields, _ in reports:
            self._heard.extend(fields["interference"])
        fields = reports[-1][0]
        if "burst" in fields:
            self.bursts, self._snr_db = fields["burst"] + 1, fields["snr_db"]
            self._cfo_hz = fields["cfo_hz"]

    def status(self, overflows: int | None) -> str:
        text = f"level {self.level_dbfs:.0f} dBFS, clipping {self.clipping:.1%}, "
        text += "overflows unknown" if overflows is None else counted(overflows, "overflow")
        text += f", {counted(self.bursts, 'burst')}"
        if self.bursts:
            text += f", SNR {self._snr_db:.1f} dB, offset {round(self._cfo_hz / 100) / 10:.1f} kHz"
        return text + self.interference()

    def interference(self) -> str:
        """Where many of the recent symbols had some, and how strong it was."""
        recent = self._heard.copy()
        heard = [entry for entry in recent if entry]
        if len(heard) <= _OFTEN * len(recent):
            return ""
        counts = Counter(rb for _, rbs in heard for rb in rbs)
        rbs = sorted(rb for rb, count in counts.items() if 2 * count > len(heard))
        where = (
            "on changing RBs"
            if not rbs
            else "on most RBs"
            if len(rbs) > 4
            else f"on RB {','.join(map(str, rbs))}"
        )
        return f", interference {np.median([level for level, _ in heard]):+.0f} dB {where}"
