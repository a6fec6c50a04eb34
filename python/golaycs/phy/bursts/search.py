"""The kernel that takes a stream through the stages: scan and match, align and confirm, read."""

import math
from typing import NamedTuple

import numpy as np

from ..jit.kernels import inlined, kernel, step, variable
from .aligning import BEFORE, WAITING, Aligner, find_end, measure_up_to
from .analyser import Analyser, find_dc, samples_needed, tune
from .confirmation import CONFIRMED, Confirmer, confirm
from .drift import Drift, correct_drift
from .estimation import Estimator, average, remaining_delay, remaining_offset, take_out_delay
from .history import History, append
from .matching import Matcher, match
from .reading import Reader, place_values, read_symbols, take_channel
from .scanner import FRAMES, Scanner, scan

SCANNING, ALIGNING, READING, EXPECTING = range(4)
STAGE, FRAME, AGE = range(3)  # in `progress`: the next frame, and how many came just before it
# A burst's measures: in samples, in subcarriers, linear, in periods, and as the matcher saw it.
END, OFFSET, SNR, DRIFT, SHARE = MEASURES = range(5)
# While a candidate with less than this share waits for samples, the search goes on and may replace
# it. That makes the receiver half again as fast beside a neighbour's strong bursts.
_DOUBTED = 0.6


class Receiver(NamedTuple):
    """Tables and state. It works on one burst at a time."""

    history: History
    analyser: Analyser
    scanner: Scanner
    matcher: Matcher
    aligner: Aligner
    estimator: Estimator
    confirmer: Confirmer
    reader: Reader
    drift: Drift
    centre: float  # the link's offset in the stream, in subcarriers
    progress: np.ndarray
    current: np.ndarray  # the measures of the burst in hand


class Found(NamedTuple):
    measures: np.ndarray  # (burst, measure)
    samples: np.ndarray  # (burst, value): where each starts
    symbols: np.ndarray  # (burst, symbol, antenna, RB, 12)
    channels: np.ndarray  # (burst, antenna, RB)


@kernel
def advance(
    receiver: Receiver, addresses: np.ndarray, found: Found, first: int, stop: int, awake: int
) -> tuple[int, int]:
    """Takes samples `first` to `stop` at each antenna's address, until `found` is full.

    Frames that end before sample `awake` are not searched. Returns where it stopped, and how many
    bursts it found.
    """
    history, progress, count = receiver.history, receiver.progress, variable(0)
    while count < len(found.measures):
        if progress[STAGE] < READING:
            moved = progress[STAGE] != SCANNING and _align(receiver)
            if not moved and (progress[STAGE] == SCANNING or receiver.current[SHARE] < _DOUBTED):
                moved = _scan(receiver, awake)
        else:
            moved = progress[STAGE] == EXPECTING
            if moved:
                _measure_expected(receiver)
            moved |= _is_in(receiver.reader, receiver.analyser, history, receiver.current[END])
            if moved:
                _read(receiver, found, count)
                after = receiver.current[END] + receiver.reader.length * receiver.analyser.period
                progress[STAGE], progress[FRAME], progress[AGE] = SCANNING, after // history.hop, 0
                count += 1
        if not moved:
            if first == stop:
                break
            first += append(history, addresses, first, stop - first)
    return first, count


@inlined
def _measure_expected(receiver: Receiver) -> None:
    """The preamble at the given end and offset, whether there is one or not. All must be in."""
    analyser, aligner, estimator = receiver.analyser, receiver.aligner, receiver.estimator
    end, offset = receiver.current[END], receiver.current[OFFSET]
    _prepare(analyser, aligner, receiver.history, math.floor(end), offset)
    aligner.measured[0] = 1
    measure_up_to(aligner, analyser, estimator, receiver.history, end, offset, variable(BEFORE))
    receiver.current[SNR] = average(estimator, aligner.periods[1:], 0.0)[1]
    take_out_delay(estimator, 0.0)


@inlined
def _scan(receiver: Receiver, awake: int) -> bool:
    """Looks at the next frame, if it is in."""
    history, progress, period = receiver.history, receiver.progress, receiver.analyser.period
    frame, age = progress[FRAME], progress[AGE]
    stop = (frame + 1) * history.hop
    if stop > history.end[0]:
        return False
    progress[FRAME], progress[AGE] = frame + 1, 0 if stop < awake else age + 1
    if stop < awake or not scan(receiver.scanner, history, frame, age):
        return True
    share, offset, delay = match(receiver.matcher, receiver.scanner, frame)
    if share > (0.0 if progress[STAGE] == SCANNING else receiver.current[SHARE]):
        receiver.current[SHARE] = share
        # The preamble ends at this delay, and at most 1.75 periods before the frames do. With 1.5,
        # one that lacks its first two periods is lost 5 % of the time.
        receiver.current[END] = stop + period * ((delay + 0.75) % 1 - 1.75)
        receiver.current[OFFSET] = offset = receiver.centre + offset
        _prepare(receiver.analyser, receiver.aligner, history, stop, offset)
        progress[STAGE] = ALIGNING
    return True


@step
def _prepare(
    analyser: Analyser, aligner: Aligner, history: History, stop: int, offset: float
) -> None:
    find_dc(analyser, history, stop // history.hop - FRAMES, stop // history.hop, offset)
    tune(analyser, offset)
    aligner.measured[0] = 0


@inlined
def _align(receiver: Receiver) -> bool:
    """Settles the candidate, if the stream has come far enough."""
    aligner, estimator, current = receiver.aligner, receiver.estimator, receiver.current
    periods = find_end(
        aligner, receiver.analyser, estimator, receiver.history, current[END], current[OFFSET]
    )
    if periods == WAITING:
        return False
    receiver.progress[STAGE] = SCANNING
    if periods >= 0:
        offset = remaining_offset(aligner.correlations[periods + 1 :])
        snr = average(estimator, aligner.periods[periods + 1 :], offset)[1]
        delay = remaining_delay(estimator, snr, offset)
        outcome = confirm(receiver.confirmer, estimator, aligner.periods[periods + 1 :])
        receiver.confirmer.outcomes[outcome] += 1
        if outcome == CONFIRMED:
            current[END] += (periods + delay) * receiver.analyser.period
            current[OFFSET], current[SNR] = current[OFFSET] + offset, snr
            receiver.progress[STAGE] = READING
    return True


@inlined
def _is_in(reader: Reader, analyser: Analyser, history: History, end: float) -> bool:
    last = end + reader.bodies[-1] * analyser.period
    return samples_needed(analyser, last, analyser.early) <= history.end[0]


@inlined
def _read(receiver: Receiver, found: Found, index: int) -> None:
    reader, analyser, measures = receiver.reader, receiver.analyser, receiver.current
    symbols, channel = found.symbols[index], found.channels[index]
    take_channel(reader, receiver.estimator.channel, channel)
    read_symbols(
        reader, analyser, receiver.history, measures[END], measures[OFFSET], channel, symbols
    )
    measures[DRIFT] = correct_drift(receiver.drift, symbols, channel)
    place_values(reader, measures[END], analyser.period, measures[DRIFT], found.samples[index])
    for n in range(len(measures)):
        found.measures[index, n] = measures[n]
