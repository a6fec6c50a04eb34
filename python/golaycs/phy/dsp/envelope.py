"""Peak power and cubic metric of an OFDM symbol's continuous envelope."""

import numpy as np

from .fft import Fft, fast_size
from .magnitudes import squared

OVERSAMPLING = 16


class Envelope:
    """Measures symbols that occupy the given subcarriers, oversampled 16 times or more."""

    def __init__(self, subcarriers: np.ndarray, oversampling: int = OVERSAMPLING) -> None:
        self._bins = subcarriers.ravel() - subcarriers.min()
        self._fft = Fft(fast_size(oversampling * max(int(self._bins.max()) + 1, 256)), True, 1)

    def power(self, symbol: np.ndarray) -> np.ndarray:
        """|Σ symbol[n]·exp(2πi·subcarrier[n]·t)|² over one period of t."""
        self._fft.input[0, self._bins] = symbol.ravel()
        return squared(self._fft.run(1)[0])

    def papr_db(self, symbol: np.ndarray) -> float:
        power = self.power(symbol)
        return float(10 * np.log10(power.max() / power.mean(dtype=float)))

    def cubic_metric_db(self, symbol: np.ndarray) -> float:
        power = self.power(symbol).astype(float)
        return cubic_metric_db(np.mean((power / power.mean()) ** 3))


def cubic_metric_db(sixth_moment: float) -> float:
    """20·log10(rms(v³))/1.56, as the paper defines it, from the mean of v⁶ at unit power."""
    return float(10 * np.log10(sixth_moment) / 1.56)
