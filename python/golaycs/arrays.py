"""The NumPy interface: the code that the blocks use, as functions. It needs no GNU Radio."""

import dataclasses
import types
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .phy import reports
from .phy.bursts.framing import DEFAULT_GAP_S, check_gap
from .phy.bursts.lookup import BareWaveform, BurstWaveform
from .phy.detection.detector import DEFAULT_DETECTOR, DEFAULT_DTX_TO_ACK, MAX_ANTENNAS
from .phy.dsp.envelope import Envelope
from .phy.ofdm import DEFAULT_AMPLITUDE, Timing
from .phy.receiver import Heard, Receiver
from .phy.waveform import golay, pair_sets
from .phy.waveform.link import Link, check_link, check_user
from .study.simulation.curve import curve
from .study.simulation.scenario import Scenario, check_level
from .support.checks import InputError, numbers_in, shown, whole

_MAX_POWER = 1 << 24  # of z


class Decision(types.SimpleNamespace):
    """What one user sent in one symbol, with the fields of `rx --json`. DTX is None."""


class Point(types.SimpleNamespace):
    """The error rates at one SNR, with the fields of `simulate --json`."""


def _sequence(name: str, values: ArrayLike) -> np.ndarray:
    if isinstance(values, str) and values and set(values) <= set(golay.ALPHABET):
        return golay.parse(values)
    array = numbers_in(name, values).astype(complex)
    if array.ndim != 1 or not len(array) or not np.isfinite(array).all():
        raise InputError(name, "must be a sequence of finite numbers, or of the letters +-ij")
    return array


def theorem1(
    a: ArrayLike,
    b: ArrayLike,
    c: ArrayLike,
    d: ArrayLike,
    *,
    k: int,
    l: int,
    m: int,
    w1: complex = 1,
    w2: complex = 1,
) -> tuple[np.ndarray, np.ndarray]:
    """The Golay pair (f, g) that the paper's Theorem 1 makes of the Golay pairs (a, b) and (c, d):

        f(z) = w1·a(z^k)·c(z^l) + w2·b(z^k)·d(z^l)·z^m

    Each sequence is 1-D, or text in the letters `+-ij`. k, l and m are any integers, and
    |w1| = |w2| = 1. Element 0 of f and g belongs to the lowest power of z that occurs.
    """
    a, b, c, d = map(_sequence, "abcd", (a, b, c, d))
    for name, pair in ("(a, b)", (a, b)), ("(c, d)", (c, d)):
        if not golay.is_pair(*pair):
            raise InputError(name, "is not a Golay pair")
    for name, weight in ("w1", w1), ("w2", w2):
        if not abs(np.abs(numbers_in(name, weight)) - 1) < 1e-6:
            raise InputError(name, f"must have magnitude 1, not {shown(weight)}")
    k = whole("k", k, -_MAX_POWER // len(a), _MAX_POWER // len(a))
    l = whole("l", l, -_MAX_POWER // len(c), _MAX_POWER // len(c))
    return golay.theorem1(
        a, b, c, d, k=k, l=l, m=whole("m", m, -_MAX_POWER, _MAX_POWER), w1=w1, w2=w2
    )


def is_golay_pair(a: ArrayLike, b: ArrayLike) -> bool:
    """Whether the aperiodic autocorrelations of two 1-D sequences cancel at every lag but 0."""
    return golay.is_pair(_sequence("a", a), _sequence("b", b))


def pairs(name: str = "table1") -> np.ndarray:
    """(pair, 2, 12): c and d of "table1", "low30", "large44" or a CSV file.

    `Link(pair_set=…)` takes such an array back.
    """
    spelled = pair_sets.pairs_of(pair_sets.resolve(name))
    return np.array([[golay.parse(text) for text in pair] for pair in spelled])


def _rows(link: Link, values: Any) -> np.ndarray:
    book = check_link(link).codebook
    if not isinstance(values, np.ndarray) or values.dtype == object:
        listed = values if isinstance(values, Sequence | np.ndarray) else [values]
        values = [book.dtx if value is None else value for value in listed]
    array = np.atleast_1d(numbers_in("values", values))
    if (
        array.ndim != 1
        or np.iscomplexobj(array)
        or not (np.abs(array) < 1e9).all()
        or (array % 1).any()
    ):
        raise InputError("values", "must be a list of whole numbers, with None or link.dtx for DTX")
    return book.rows(array.astype(np.int64))


def subcarriers(link: Link, values: Any, user: int = 0) -> np.ndarray:
    """(OFDM symbol, link.fft_size), complex64: the mapper's vectors, with DC in the middle.

    `values` are whole numbers, with None or `link.dtx` for silence. Occupied subcarriers have
    magnitude 1. The two-symbol scheme gives two symbols for each value.
    """
    rows = _rows(link, values)
    return link.codebook.vectors(check_user(link, user), link.fft_size, rows).reshape(
        -1, link.fft_size
    )


def modulate(
    link: Link,
    values: Any,
    user: int = 0,
    *,
    amplitude: float = DEFAULT_AMPLITUDE,
    gap_s: float = DEFAULT_GAP_S,
) -> np.ndarray:
    """(sample,), complex64 at `link.rate_hz`: what `tx` writes, with a peak of `amplitude`.

    These are bursts, each followed by `gap_s` of zeros; or bare symbols if the link's `sync` is
    "none". `values` are as for `subcarriers`, and a short last burst is filled with DTX.
    """
    rows, user = _rows(link, values), check_user(link, user)
    if link.sync == "none":
        samples = np.empty(
            Timing(link).start(len(rows) * link.codebook.symbols_per_value), np.complex64
        )
        BareWaveform(link, amplitude).write(user, rows, samples)
        return samples
    waveform, each = BurstWaveform(link, amplitude, None), link.burst_symbols
    length = waveform.framer.length
    slots = np.zeros(
        (-(-len(rows) // each), length + round(check_gap(gap_s) * link.rate_hz)), np.complex64
    )
    for n, slot in enumerate(slots):
        slot[:length] = waveform.burst(user, rows[n * each :][:each])
    return slots.ravel()


def _streams(samples: ArrayLike) -> np.ndarray:
    streams = np.atleast_2d(numbers_in("samples", samples)).astype(np.complex64, copy=False)
    if streams.ndim != 2 or not 1 <= len(streams) <= MAX_ANTENNAS:
        raise InputError("samples", f"must be (sample,) or (antenna, sample), not {streams.shape}")
    return streams


class StreamReceiver:
    """The `receiver` block without GNU Radio. Any split of a stream gives the same decisions.

    There is a decision for each value and user, with `burst`, `symbol`, `sample`, `user`, `value`
    (None for DTX), `snr_db`, `cfo_hz`, `time_s`, `confidence`, `interference_db` and
    `interference_rbs`. Bursts may be at another rate than the link's, `radio_rate_hz`. The link's
    centre lies `offset_hz` above the stream's, once `swap_iq` has put I and Q back, and bursts are
    sought within `max_cfo_hz` of it.
    """

    def __init__(
        self,
        link: Link,
        users: Sequence[int] = (0,),
        antennas: int = 1,
        *,
        dtx_to_ack: float = DEFAULT_DTX_TO_ACK,
        detector: str = DEFAULT_DETECTOR,
        radio_rate_hz: float | None = None,
        offset_hz: float = 0.0,
        swap_iq: bool = False,
        max_cfo_hz: float | None = None,
    ) -> None:
        self._receiver = Receiver(
            link,
            users,
            antennas,
            dtx_to_ack=dtx_to_ack,
            detector=detector,
            radio_rate_hz=radio_rate_hz,
            offset_hz=offset_hz,
            swap_iq=swap_iq,
            max_cfo_hz=max_cfo_hz,
        )

    def push(self, samples: ArrayLike) -> list[Decision]:
        """The decisions that the next (sample,) or (antenna, sample) complete, at any level."""
        streams, antennas = _streams(samples), self._receiver.detector.antennas
        if len(streams) != antennas:
            raise InputError("samples", f"must be ({antennas}, sample), not {np.shape(samples)}")
        return self._decisions(self._receiver.push(streams))

    def gap(self) -> None:
        """Samples were lost here. A burst or a bare value in progress is dropped."""
        self._receiver.gap()

    def flush(self) -> list[Decision]:
        """The stream has ended: the values that are whole of a last burst that is not."""
        return self._decisions(self._receiver.flush())

    def _decisions(self, found: list[Heard]) -> list[Decision]:
        link, users = self._receiver.link, self._receiver.detector.users
        made = [report for heard in found for report in reports.reports_of(heard, users)]
        return [Decision(**row) for row in reports.rows(link, self._receiver.rate_hz, made)]


def detect(
    link: Link,
    samples: ArrayLike,
    users: Sequence[int] = (0,),
    *,
    dtx_to_ack: float = DEFAULT_DTX_TO_ACK,
    detector: str = DEFAULT_DETECTOR,
    radio_rate_hz: float | None = None,
    offset_hz: float = 0.0,
    swap_iq: bool = False,
    max_cfo_hz: float | None = None,
) -> list[Decision]:
    """What a `StreamReceiver` reads from all of `samples`, (sample,) or (antenna, sample)."""
    streams = _streams(samples)
    receiver = StreamReceiver(
        link,
        users,
        len(streams),
        dtx_to_ack=dtx_to_ack,
        detector=detector,
        radio_rate_hz=radio_rate_hz,
        offset_hz=offset_hz,
        swap_iq=swap_iq,
        max_cfo_hz=max_cfo_hz,
    )
    return receiver.push(streams) + receiver.flush()


def _measured(vectors: ArrayLike, measure: str) -> Any:
    array = numbers_in("subcarriers", vectors)
    if not array.ndim or not array.shape[-1] or not np.isfinite(array).all():
        raise InputError("subcarriers", "must be finite numbers, with subcarriers on the last axis")
    rows = array.reshape(-1, array.shape[-1])
    function = getattr(Envelope(np.arange(rows.shape[1])), measure)
    peaks = np.abs(rows).max(axis=1)
    figures = [
        function(row / peak) if peak else np.nan for row, peak in zip(rows, peaks, strict=True)
    ]
    return np.reshape(figures, array.shape[:-1])[()]


def papr_db(subcarriers: ArrayLike) -> Any:
    """The peak-to-average power ratio in dB of each vector along the last axis; NaN for silence.

    It is that of the continuous envelope, oversampled 16 times or more.
    """
    return _measured(subcarriers, "papr_db")


def cubic_metric_db(subcarriers: ArrayLike) -> Any:
    """The paper's cubic metric in dB of each vector along the last axis; NaN for silence."""
    return _measured(subcarriers, "cubic_metric_db")


def simulate(
    link: Link,
    snr_db: ArrayLike,
    channel: str = "tdla30",
    antennas: int = 2,
    trials: int = 20000,
    seed: int = 0,
    bursts: bool = False,
    **settings: Any,
) -> list[Point]:
    """What the `simulate` command gives: a point for each SNR, in dB per subcarrier and antenna.

    A point has `snr_db`, `trials`, and the rates `ack_miss`, `nack_to_ack` and `dtx_to_ack` (for
    3 to 11 bits: `word_error`, `wrong_word` and `dtx_to_word`), each with its `_count`, `_low` and
    `_high`. Further `settings` are `detector`, `dtx_to_ack`, `user`, `users`, `others_db`,
    `timing_s`, `cfo_hz`, `inr_db`, `interferers`, `antenna_gains_db` and `doppler_hz`.
    """
    known = {field.name for field in dataclasses.fields(Scenario)}
    if unknown := sorted(settings.keys() - known):
        raise TypeError(f"simulate() has no setting {unknown[0]!r}")
    if "antenna_gains_db" in settings:
        settings["antenna_gains_db"] = tuple(settings["antenna_gains_db"])
    scenario = Scenario(link, channel, antennas, seed=seed, bursts=bool(bursts), **settings)
    snrs_db = [check_level("snr_db", snr) for snr in numbers_in("snr_db", snr_db).ravel().tolist()]
    points = curve(scenario, snrs_db, whole("trials", trials, 1, 10**12))
    return [Point(**point.fields(), stopped_by="trials") for point in points]
