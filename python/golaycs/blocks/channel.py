"""A fading channel with noise, for loopback flowgraphs."""

import numpy as np
from gnuradio import gr

from ..phy.bursts.framing import burst_rate
from ..phy.channel.fading import CHANNELS
from ..phy.channel.propagation import Propagation, noise_per_sample
from ..phy.detection.detector import check_antennas
from ..phy.ofdm import DEFAULT_AMPLITUDE, Timing, check_amplitude
from ..phy.waveform.link import Link, check_link
from ..support.checks import choice, real, whole
from .base import BUFFER_SAMPLES, Block, Ports
from .messages import TX_SOB


class channel(Block):
    """Fades each transmitter on its own way to each antenna, sums them and adds noise.

    `snr_db` is per subcarrier and antenna, for a transmitter that was given the same `amplitude`.
    """

    def __init__(
        self,
        link: Link,
        profile: str = "awgn",
        snr_db: float = 10.0,
        antennas: int = 1,
        transmitters: int = 1,
        amplitude: float = DEFAULT_AMPLITUDE,
        cfo_hz: float = 0.0,
        seed: int = 0,
        radio_rate_hz: float | None = None,
    ) -> None:
        self._link = check_link(link)
        antennas, transmitters = (
            check_antennas(antennas),
            whole("transmitters", transmitters, 1, 16),
        )
        profile, seed = choice("profile", profile, CHANNELS), whole("seed", seed, 0, 2**53)
        self._amplitude = check_amplitude(amplitude)
        self._rate_hz = burst_rate(link, radio_rate_hz) if radio_rate_hz else link.rate_hz
        self._propagation = Propagation(link, profile, transmitters, antennas, seed, self._rate_hz)
        self._timing = Timing(link)
        # Bare symbols fade a whole value at a time.
        self._each = link.codebook.symbols_per_value * (link.sync == "none" and profile != "awgn")
        self._symbol = 0
        size = max(BUFFER_SAMPLES, 8 * link.symbol_samples)
        super().__init__(
            [np.complex64] * transmitters,
            [np.complex64] * antennas,
            input_items=size,
            output_items=size,
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._rest: list[np.ndarray] = [np.zeros(0)]  # of a value for which there was no room
        self.set_snr_db(snr_db)
        self.set_cfo_hz(cfo_hz)

    def set_snr_db(self, snr_db: float) -> None:
        snr_db = real("snr_db", snr_db, -100, 300)
        self._noise = noise_per_sample(self._link, snr_db, self._amplitude, self._rate_hz)

    def set_cfo_hz(self, cfo_hz: float) -> None:
        rate_hz = self._rate_hz
        self._cfo = real("cfo_hz", cfo_hz, -rate_hz / 2, rate_hz / 2) / rate_hz

    def _needed(self) -> int:
        return 0 if len(self._rest[0]) else max(self._timing.length(self._symbol, self._each), 1)

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        room = len(outputs[0])
        if not len(self._rest[0]):
            count = min(max(room, self._needed()), *map(len, inputs))
            if self._each:
                symbols = self._timing.fitting(self._symbol, count) // self._each * self._each
                count = self._timing.length(self._symbol, symbols)
                self._symbol += symbols
            streams = [port[:count] for port in inputs]
            starts = [self._burst_starts(port, count) for port in range(len(inputs))]
            self._rest = self._propagation.apply(streams, starts, self._noise, self._cfo)
            self.consume_each(count)
        count = min(room, len(self._rest[0]))
        for port, samples in zip(outputs, self._rest, strict=True):
            port[:count] = samples[:count]
        self._rest = [samples[count:] for samples in self._rest]
        return count

    def _burst_starts(self, port: int, count: int) -> list[int]:
        first = self.nitems_read(port)
        return sorted({t.offset - first for t in self.get_tags_in_window(port, 0, count, TX_SOB)})
