"""The kernels that take a stream through the stages: scan and match, align and confirm, read."""

import math
from typing import NamedTuple

import numpy as np

from ..jit.kernels import inlined, kernel, step
from ..jit.pinning import Pinned
from .aligning import BEFORE, WAITING, Aligner, find_end, measure_up_to
from .analyser import Analyser, find_dc, samples_needed, tune
from .confirmation import Confirmer, confirm
from .drift import Drift
from .estimation import Estimator, average, remaining_delay, remaining_offset, take_out_delay
from .history import History, append
from .matching import Matcher, match
from .reading import Reader, place_values, read_symbols
from .scanner import FRAMES, Scanner, scan

SCANNING, ALIGNING, REALIGNING, READING = range(4)
STAGE, FRAME, AGE = range(3)  # in `progress`: the next frame, and how many came just before it
# A burst's measures: in samples, in subcarriers, linear, in periods, and as the matcher saw it.
END, OFFSET, SNR, DRIFT, SHARE = MEASURES = range(5)
_DOUBTED = (
    0.6  # while a candidate with a lower share waits for samples, a better one can replace it
)
_RETUNED = 0.08  # subcarriers; a larger error spreads the subcarriers, so all is measured again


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
    pinned: Pinned[tuple[Receiver, np.ndarray, Found]], first: int, stop: int, awake: int
) -> tuple[int, int]:
    """Takes samples `first` to `stop` at each antenna's address, until `found` is full.

    Frames that end before sample `awake` are not searched. Returns where it stopped, and how many
    bursts it found.
    """
    receiver, addresses, found = pinned[0]
    history, progress, count = receiver.history, receiver.progress, 0
    while count < len(found.measures):
        if progress[STAGE] != READING:
            moved = progress[STAGE] != SCANNING and _align(receiver)
            if not moved and (progress[STAGE] == SCANNING or receiver.current[SHARE] < _DOUBTED):
                moved = _scan(receiver, awake)
        else:
            moved = _is_in(receiver.reader, receiver.analyser, history, receiver.current[END])
            if moved:
                _read(receiver, receiver.estimator, receiver.current, found, count)
                after = receiver.current[END] + receiver.reader.length * receiver.analyser.period
                progress[STAGE], progress[FRAME], progress[AGE] = SCANNING, after // history.hop, 0
                count += 1
        if not moved:
            if first == stop:
                break
            first += append(history, addresses, first, stop - first)
    return first, count


@kernel
def read_at(receiver: Receiver, measures: np.ndarray, found: Found) -> None:
    """The burst with this end and offset, whether there is one or not. Its samples must be in."""
    analyser, aligner, estimator = receiver.analyser, receiver.aligner, receiver.estimator
    end, offset = measures[END], measures[OFFSET]
    _prepare(analyser, aligner, receiver.history, math.floor(end), offset)
    aligner.measured[0] = 1
    measure_up_to(aligner, analyser, estimator, receiver.history, end, offset, BEFORE)
    measures[SNR] = average(estimator, aligner.periods[1:], 0.0)[1]
    take_out_delay(estimator, 0.0)
    _read(receiver, estimator, measures, found, 0)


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
        # The preamble ends at this delay, and not more than a period and a half before the frames.
        receiver.current[END] = stop + period * ((delay + 0.5) % 1 - 1.5)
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
    is_first, receiver.progress[STAGE] = receiver.progress[STAGE] == ALIGNING, SCANNING
    if periods >= 0:
        offset = remaining_offset(aligner.correlations[periods + 1 :])
        if is_first and abs(offset) > _RETUNED:
            current[OFFSET] += offset
            tune(receiver.analyser, current[OFFSET])
            aligner.measured[0], receiver.progress[STAGE] = 0, REALIGNING
            return True
        snr = average(estimator, aligner.periods[periods + 1 :], offset)[1]
        delay = remaining_delay(estimator, snr, offset)
        if confirm(receiver.confirmer, estimator, aligner.periods[periods + 1 :]):
            current[END] += (periods + delay) * receiver.analyser.period
            current[OFFSET], current[SNR] = current[OFFSET] + offset, snr
            receiver.progress[STAGE] = READING
    return True


@inlined
def _is_in(reader: Reader, analyser: Analyser, history: History, end: float) -> bool:
    last = end + reader.bodies[-1] * analyser.period
    return samples_needed(analyser, last, analyser.early) <= history.end[0]


@inlined
def _read(
    receiver: Receiver, estimator: Estimator, measures: np.ndarray, found: Found, index: int
) -> None:
    stages = receiver.reader, receiver.analyser, receiver.history, receiver.drift
    results = estimator.channel, found.symbols[index], found.channels[index]
    measures[DRIFT] = read_symbols(*stages, measures[END], measures[OFFSET], *results)
    period = receiver.analyser.period
    place_values(receiver.reader, measures[END], period, measures[DRIFT], found.samples[index])
    for n in range(len(measures)):
        found.measures[index, n] = measures[n]
