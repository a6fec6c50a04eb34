"""A sweep over random links: whatever the manual says is tolerated, all at once.

    .venv/bin/python tests/helpers/random_links.py FIRST_SEED [COUNT]

Each seed draws a link with its users, channel and front end, and reads the same bursts at 15, 25,
35 and 45 dB. Each link that breaks one of the properties in `faults` is printed as the command that
replays it. docs/bursts.md lists the ranges.
"""

import argparse
import dataclasses
import math
import os
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from gnuradio import golaycs
from gnuradio.golaycs.phy.channel.fading import PROFILES, gaussian
from gnuradio.golaycs.phy.channel.movement import doppler_shifts
from gnuradio.golaycs.phy.channel.propagation import noise_per_sample
from gnuradio.golaycs.phy.dsp.fft import ChirpDft, Fft, fast_size, phasor
from gnuradio.golaycs.phy.waveform.link import PRESETS, max_cfo_limit_hz, occupied_hz
from gnuradio.golaycs.support.threads import use_one_blas_thread

SNRS_DB = 15, 25, 35, 45
SCHEMES = [("noncoherent", 1), ("noncoherent", 2), ("coherent", 1), ("coherent", 2)]
SCHEMES += [("noncoherent", 1), ("two-symbol", 4), ("multibit", None)]
DTX_TO_ACK, WRONG, SURE = 0.01, 1e-3, 0.99
LATEST_ECHO = 0.045  # of a period: 3 µs at 15 kHz
# A lone echo that is later or spreads more falls on the next user's shift: 1.5, or 0.2 µs rms.
SHARED_ECHO, SHARED_SPREAD = 0.0225, 0.003
VALUES = 40  # for each user in one round
ROUNDS = 10  # for a link whose first round is suspect
DEVIATIONS = 4.3  # chance alone gives one such excess in 100,000 checks, and a link has about 30
UNREAD = -1


@dataclasses.dataclass
class Conditions:
    fields: dict  # of the sender's link, with its preset
    rate_hz: float  # the receiver's
    antennas: int
    levels_db: dict  # of each user who sends
    channel: str
    echo: tuple = ()  # (delay in s, power in dB), in a channel that does not fade
    alone: bool = False  # whether the receiver lists only the user who sends
    timing_s: float = 0.0
    doppler_hz: float = 0.0
    cfo_hz: float = 0.0
    ppm: float = 0.0
    ramp_s: float = 0.0
    off_s: float = 0.0
    agc_db: float = 0.0
    linewidth_hz: float = 0.0
    dc: float = 0.0  # over the rms of the signal
    image: float = 0.0  # in amplitude
    bits: int = 16

    def link(self, package=golaycs):
        fields = dict(self.fields)
        return package.Link.preset(fields.pop("preset"), **fields)

    def __str__(self):
        given = {name: value for name, value in vars(self).items() if value}
        shown = {k: f"{v:.4g}" if isinstance(v, float) else v for k, v in given.items()}
        return " ".join(f"{name}={value}" for name, value in shown.items())


def draw(seed):
    rng = np.random.default_rng([seed, 0])

    def pick(options):
        return options[rng.integers(len(options))]

    def sometimes(most):
        return float(rng.uniform(0, most) * (rng.random() < 0.4))

    scheme, bits = pick(SCHEMES)
    fields = {"preset": pick(["15khz-20mhz"] * 3 + list(PRESETS)), "scheme": scheme}
    fields |= {"bits": bits or int(rng.integers(3, 12)), "burst_symbols": pick([1, 1, 1, 2, 4, 14])}
    link = Conditions(fields, 0, 0, {}, "").link()
    fields["interlace"] = int(rng.integers(link.grid.interlace_count))
    link = Conditions(fields, 0, 0, {}, "").link()
    slowest_hz = occupied_hz(link) + 2 * min(250e3, max_cfo_limit_hz(link))
    rates_hz = [link.rate_hz, float(round(slowest_hz * rng.uniform(1, 1.5), -3))]
    if rng.random() < 0.3:  # a sender whose prefix is rounded otherwise
        fields["rate_hz"] = 60 * link.spacing_hz * math.ceil(rates_hz[1] / link.spacing_hz / 60)

    users = rng.permutation(link.user_count)[: rng.integers(1, link.user_count + 1)]
    users = users[:1] if rng.random() < 0.3 else users
    levels_db = {int(user): -round(sometimes(10), 1) for user in users}
    period_s = 1 / link.spacing_hz
    fitting = [name for name, (ns, _) in PROFILES.items() if ns[-1] * 1e-9 < LATEST_ECHO * period_s]
    channel = pick(["awgn", "flat", "echo", *[pick(fitting)] * 3])
    c = Conditions(fields, pick(rates_hz), pick([1, 1, 2, 2, 4]), levels_db, channel)
    if channel == "echo":
        c.echo = float(f"{rng.uniform(0, LATEST_ECHO) * period_s:.3g}"), -round(sometimes(30), 1)
        late, power = c.echo[0] / period_s, 10 ** (c.echo[1] / 10)
        if late > SHARED_ECHO or late * math.sqrt(power) / (1 + power) > SHARED_SPREAD:
            c.levels_db, c.alone = {int(users[0]): 0.0}, True
    elif channel in ("awgn", "flat"):
        c.timing_s = sometimes(SHARED_ECHO / 2 * period_s)
    slow = 0.1 if scheme == "two-symbol" else 1  # it compares the phases of two symbols
    if channel not in ("awgn", "echo"):
        c.doppler_hz = sometimes(0.04 * link.spacing_hz * slow)
    c.linewidth_hz = sometimes(min(link.spacing_hz / 15, 1e3) * slow)
    c.cfo_hz = pick([-1, 1]) * sometimes(min(232e3, 15.5 * link.spacing_hz))
    c.ppm = pick([-1, 1]) * sometimes(40)
    c.ramp_s = sometimes(min(3 * period_s, 200e-6))
    c.off_s, c.agc_db = sometimes(40e-6), sometimes(20)
    c.dc, c.image, c.bits = sometimes(2), sometimes(0.1), pick([8, 12, 16])
    if scheme == "two-symbol" and len(c.levels_db) > 1 and link.burst_symbols < 4:
        fields.pop("rate_hz", None)  # so few symbols do not show its drift
    if c.image and _image_share(link, c.cfo_hz) > 0.5:
        c.image = 0.0
    return c


def _image_share(link, cfo_hz):
    """The most of a word's IQ image that is one of the link's words."""
    book = link.codebook
    words, subcarriers = book.words[:, :16, :, :12], book.subcarriers.ravel()
    apart = -np.add.outer(subcarriers, subcarriers) - 2 * cfo_hz / link.spacing_hz
    images = words.reshape(-1, subcarriers.size).conj() @ (np.sinc(apart) * phasor(apart / 2))
    z = np.einsum("irk,uvrk->iuvr", images.reshape(-1, *words.shape[2:]), words.conj()) / 12
    return np.mean(np.abs(z) ** 2, axis=3).max()


def _paths(c, rng, waves):
    """Gains (wave, antenna, path) and delays (path,), for one user's burst."""
    delays_ns, powers_db = PROFILES.get(c.channel, ((0,), (0,)))
    if c.echo:
        delays_ns, powers_db = (0, c.echo[0] * 1e9), (0, c.echo[1])
    powers = 10 ** (np.array(powers_db) / 10)
    shape = waves, c.antennas, len(powers)
    gains = phasor(rng.random(shape)) if c.channel in ("awgn", "echo") else gaussian(rng, *shape)
    gains *= np.sqrt(powers / powers.sum() / waves).astype(np.float32)
    return gains, np.array(delays_ns) * 1e-9


def on_air(c, rng, count):
    """Samples (antenna, burst, sample) at an SNR of 0 dB beside unit noise, without that noise.

    Also the values (user, burst, value), and the sample at which each burst's first value starts.
    """
    link, users = c.link(), c.levels_db
    sent = np.full((link.user_count, count, link.burst_symbols), UNREAD)
    length = (4 + link.burst_symbols * link.codebook.symbols_per_value) * link.symbol_samples
    size = fast_size(length + 2 * link.fft_size)
    ratio = c.rate_hz / link.rate_hz * (1 + c.ppm * 1e-6)
    kept, taken = min(size, int(size * ratio)), int(size * ratio)  # bins, and samples
    bins = np.arange(kept) - kept // 2
    hz, times = bins * link.rate_hz / size, np.arange(taken) / c.rate_hz
    forward, inverse = Fft(size, rows=1), ChirpDft(kept, taken, -size * ratio)
    before, after = inverse.chirp[:kept], inverse.chirp[:taken] * np.exp(2j * np.pi * hz[0] * times)
    shifts_hz = doppler_shifts(c.doppler_hz, times[-1])
    turning = (phasor(np.outer(c.cfo_hz + shifts_hz, times)) * after).astype(np.complex64)
    filters = (phasor(-np.outer(_paths(c, rng, 1)[1], hz)) * before).astype(np.complex64)
    gain = noise_per_sample(link, 0, 0.7, c.rate_hz) ** -0.5 / size
    heard = np.zeros((c.antennas, count, taken), np.complex64)
    leads_s = rng.uniform(0.5, 1.5, count) / link.spacing_hz
    bursts = {}
    for user in users:
        sent[user] = rng.integers(2**link.bits, size=sent.shape[1:])
        sent[user, :, 1:][rng.random((count, link.burst_symbols - 1)) < 0.2] = UNREAD
        values = np.where(sent[user] == UNREAD, link.dtx, sent[user]).ravel()
        bursts[user] = golaycs.modulate(link, values, user, gap_s=0).reshape(count, -1)
    for n, lead_s in enumerate(leads_s):
        spectra = 0
        for user, level_db in users.items():
            forward.input[0, :length] = bursts[user][n]
            late = phasor(-hz * (lead_s + rng.uniform(-1, 1) * c.timing_s))
            spectrum = forward.run(1)[0, bins] * late * np.float32(gain * 10 ** (level_db / 20))
            gains = _paths(c, rng, len(shifts_hz))[0]
            spectra = spectra + gains.reshape(-1, len(filters)) @ filters * spectrum
        for row, spectrum in enumerate(spectra):
            inverse.input[0] = spectrum
            heard[row % c.antennas, n] += inverse.convolve(1)[0] * turning[row // c.antennas]
        heard[:, n] *= _sender_and_oscillator(c, rng, np.maximum(times - lead_s, 0))
    starts = (leads_s * link.rate_hz + 4 * link.symbol_samples) * ratio + taken * np.arange(count)
    return heard, sent, starts


def _sender_and_oscillator(c, rng, since_s):
    since_s = since_s.astype(np.float32)
    level = (since_s >= c.off_s) * 10 ** (np.float32(c.agc_db / 20) * np.exp(-since_s / 100e-6))
    if c.ramp_s:
        level *= -np.expm1(-since_s / c.ramp_s)
    if not c.linewidth_hz:
        return level
    steps = rng.standard_normal(len(since_s), np.float32)
    return level * phasor(np.cumsum(steps) * math.sqrt(c.linewidth_hz / c.rate_hz / 2 / np.pi))


def digitised(c, signal, noise, snr_db):
    """(antenna, sample) behind the mixer and the converter, whose full scale is just reached."""
    gain = np.float32(10 ** (snr_db / 20))
    samples = signal * gain + noise
    if c.image:
        samples += np.float32(c.image) * samples.conj()
    if c.dc:
        samples += np.complex64(c.dc * gain * np.std(signal[:, ::61]) * (0.6 + 0.8j))
    parts = samples.view(np.float32)
    parts *= np.float32((2 ** (c.bits - 1) - 1) / max(parts.max(), -parts.min()))
    return np.rint(parts, out=parts).view(np.complex64)


@dataclasses.dataclass
class Readings:
    sent: np.ndarray  # (user, burst, value)
    read: np.ndarray  # (SNR, user, burst, value)
    confidence: np.ndarray  # the same; NaN where the burst was not found
    strays: np.ndarray  # (SNR,): bursts that were not sent


def streams(c, seed, turn):
    """The values, their first samples, and the stream at each SNR."""
    rng = np.random.default_rng([seed, 1, turn])
    signal, sent, starts = on_air(c, rng, max(VALUES // c.fields["burst_symbols"], 6))
    signal = signal.reshape(c.antennas, -1)
    noise = gaussian(rng, *signal.shape)
    return sent, starts, (digitised(c, signal, noise, snr_db) for snr_db in SNRS_DB)


def read(c, seed, turn, package=golaycs):
    sent, starts, heard = streams(c, seed, turn)
    shape = len(SNRS_DB), *sent.shape
    got = Readings(sent, np.full(shape, UNREAD), np.full(shape, np.nan), np.zeros(shape[0], int))
    # The receiver is not told the sender's rate.
    link = dataclasses.replace(c, fields=c.fields | {"rate_hz": None}).link(package)
    listed = list(c.levels_db if c.alone else range(len(sent)))
    for level, samples in enumerate(heard):
        found = package.detect(link, samples, listed, radio_rate_hz=c.rate_hz)
        for decision in found:
            place = decision.symbol % link.burst_symbols
            if not place and decision.user == listed[0]:
                burst = int(np.abs(starts - decision.sample).argmin())
                # One that is mistimed, within a preamble, counts with the values that it gives.
                is_sent = abs(starts[burst] - decision.sample) < 4 * c.rate_hz / link.spacing_hz
                is_sent &= np.isnan(got.confidence[level, listed[0], burst, 0])
                got.strays[level] += not is_sent
            if is_sent:
                at = level, decision.user, burst, place
                got.read[at] = UNREAD if decision.value is None else decision.value
                got.confidence[at] = decision.confidence
    return got


def joined(rounds):
    sent, values, confidence, strays = zip(*(vars(each).values() for each in rounds), strict=True)
    return Readings(*(np.concatenate(x, -2) for x in (sent, values, confidence)), sum(strays))


def _excess(count, allowed):
    """In deviations, for a Poisson count: the root of its deviance."""
    if count <= allowed:
        return 0.0
    return math.sqrt(2 * (count * math.log(count / allowed) - count + allowed))


def masks(c, got):
    """Which decisions are lost, wrong, and ACKs that nobody sent."""
    is_sent, answered = got.sent != UNREAD, got.read != UNREAD
    acks = answered if c.fields["scheme"] == "multibit" else answered & (got.read % 2 == 1)
    return is_sent & ~answered, is_sent & answered & (got.read != got.sent), ~is_sent & acks


def faults(c, got, deviations=DEVIATIONS):
    """The properties that are broken by more than chance explains."""
    lost, wrong, false = masks(c, got)
    is_sent, found = got.sent != UNREAD, []
    failed = (lost | wrong).sum(axis=(1, 3))  # (SNR, burst), since a burst's values fail together
    for level, snr_db in enumerate(SNRS_DB):
        for weaker, more in enumerate(failed[level] - failed[:level]):
            if more.sum() > deviations * math.sqrt(np.square(more).sum()):
                share = more.sum() / is_sent.sum()
                found.append(f"{share:.1%} more fail at {snr_db} dB than at {SNRS_DB[weaker]}")
                break
        if _excess(wrong[level].any(axis=2).sum(), WRONG * is_sent.sum()) > deviations:
            found.append(f"{wrong[level].sum() / is_sent.sum():.2%} are wrong at {snr_db} dB")
        for user, silences in enumerate((~is_sent).sum(axis=(1, 2))):
            if _excess(acks := false[level, user].sum(), 2 * DTX_TO_ACK * silences) > deviations:
                found.append(f"silent user {user} ACKs {acks / silences:.1%} at {snr_db} dB")
        if got.strays[level]:
            found.append(f"{got.strays[level]} bursts at {snr_db} dB were not sent")
    return found


COUNTS = "sent", "lost", "wrong", "silent", "false ACK", "sure", "sure but wrong", "stray bursts"


def totals(c, got):
    """(count, SNR), for each of COUNTS."""
    is_sent, sure = np.broadcast_to(got.sent != UNREAD, got.read.shape), got.confidence > SURE
    lost, wrong, false = masks(c, got)
    parts = is_sent, lost, wrong, ~is_sent, false, sure, sure & (got.read != got.sent)
    return np.array([*(part.sum(axis=(1, 2, 3)) for part in parts), got.strays])


def check(seed, package=golaycs):
    """The link's faults, and the totals of its first round."""
    use_one_blas_thread()
    c = draw(seed)
    rounds = [read(c, seed, 0, package)]
    while len(rounds) < ROUNDS and faults(c, joined(rounds), 1.5) and not faults(c, joined(rounds)):
        rounds.append(read(c, seed, len(rounds), package))
    return faults(c, joined(rounds)), totals(c, rounds[0])


def _kind(seed):
    """Links of one kind share their thresholds, which take longer than their bursts."""
    c = draw(seed)
    return c.fields["preset"], c.fields["scheme"], c.fields["bits"], c.antennas


def sweep(seeds, check=check):
    failed, total, seeds = 0, 0, sorted(seeds, key=_kind)
    with ProcessPoolExecutor(min(os.cpu_count(), len(seeds))) as pool:
        for seed, (found, counts) in zip(seeds, pool.map(check, seeds, chunksize=5), strict=True):
            failed, total = failed + bool(found), total + counts
            if found:
                print(f"{sys.argv[0]} {seed}  # {'; '.join(found)}: {draw(seed)}", flush=True)
    print(f"{failed} of {len(seeds)} links failed. In their first rounds, at {SNRS_DB} dB:")
    for name, row in zip(COUNTS, total, strict=True):
        print(f"{name:>15}", *(f"{count:8}" for count in row))
    return failed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("seed", type=int, help="of the first link")
    parser.add_argument("count", type=int, nargs="?", default=1, help="of links")
    given = parser.parse_args()
    sys.exit(sweep(range(given.seed, given.seed + given.count)) > 0)
