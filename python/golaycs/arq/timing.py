"""When an answer is sent and expected. Its burst starts a fixed delay after the poll's does."""

from ..phy.bursts.preamble import preamble_samples
from ..phy.ofdm import Timing
from ..phy.waveform.link import Link
from ..support.checks import real
from ..support.times import Time, between, later


def preamble_s(link: Link) -> float:
    return preamble_samples(link) / link.rate_hz


def burst_s(link: Link) -> float:
    symbols = link.burst_symbols * link.codebook.symbols_per_value
    return preamble_s(link) + Timing(link).start(symbols) / link.rate_hz


def check_delay(link: Link, delay_s: object) -> float:
    return real("delay_s", delay_s, burst_s(link), 60)


def answer_time(
    link: Link, rx_time: Time, cfo_hz: float, frequency_hz: float, delay_s: float, advance_s: float
) -> Time:
    """A station's `tx_time`, from the poll's `rx_time` and offset.

    One crystal drives its carrier and its clock, so the offset tells how fast the clock runs.
    """
    return later(rx_time, (delay_s - preamble_s(link)) * (1 - cfo_hz / frequency_hz) - advance_s)


def expected_time(link: Link, tx_time: Time, delay_s: float) -> Time:
    """The answers' `rx_time`, from the poll's `tx_time`."""
    return later(tx_time, delay_s + preamble_s(link))


def coincide(link: Link, first: Time, second: Time) -> bool:
    """Whether two bursts start within a symbol of each other."""
    return abs(between(first, second)) <= 1 / link.spacing_hz
