"""Each stage of the reference gives what was sent, and the kernels give what the reference does."""

import numpy as np
import pytest
from air import Air
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.bursts import model, reference
from gnuradio.golaycs.phy.bursts.acquisition import Acquirer
from gnuradio.golaycs.phy.bursts.kernels.search import END, OFFSET, SNR

REACH = 17  # subcarriers, for 250 kHz
CFO_HZ = -123e3
CASES = {
    "weak": (Link(), {}, {"snr_db": -4}),
    "strong": (Link(interlace=0), {}, {"snr_db": 40}),
    "fading": (Link(scheme="coherent"), {"antennas": 2}, {"snr_db": 5, "channel": "tdlc300"}),
    "resampled": (Link(bits=2), {"rate_hz": 20e6}, {"snr_db": 15}),
    "drifting": (Link(scheme="two-symbol", burst_symbols=5), {}, {"snr_db": 20, "ppm": 80}),
}
every_case = pytest.mark.parametrize("case", CASES)


def heard(case, sender=None, spoil=lambda samples: samples):
    """The reference's view of one burst with DC, and what was sent."""
    link, radio, burst = CASES[case]
    air = Air(7, **radio)
    air.wait(9000.4)
    air.burst(sender or link, cfo_hz=CFO_HZ, **burst)
    air.wait(12000)
    samples = spoil(air.samples()) + np.complex64(3)
    return reference.Stream(link, samples, air.rate_hz, REACH), *air.sent[0]


def searched(stream):
    """The kernels' state just after they have settled their first candidate."""
    rate_hz = stream.period * stream.link.spacing_hz
    acquirer = Acquirer(stream.link, len(stream.samples), radio_rate_hz=rate_hz)
    for first in range(0, stream.samples.shape[1], 64):
        acquirer.push(stream.samples[:, first : first + 64])
        if acquirer.outcomes.any():
            return acquirer._search
    raise AssertionError("there was no candidate")


def assert_near(kernel, plain):
    """Within float32's rounding over a few thousand samples."""
    np.testing.assert_allclose(kernel, plain, atol=1e-3 * np.abs(plain).max())


@every_case
def test_match_finds_the_offset_and_the_delay(case):
    stream, end, _ = heard(case)
    candidate = searched(stream).candidate
    for earliest, offset in reference.match(stream), candidate[[END, OFFSET]]:
        assert offset == pytest.approx(CFO_HZ / 15e3, abs=1 / model.PHASES)
        periods = (end - earliest) / stream.period
        assert periods == pytest.approx(round(periods), abs=1 / model.DELAYS)
        assert 0 <= round(periods) < model.ENDS


@every_case
def test_reference_finds_the_burst_and_reads_its_words(case):
    stream, end, values = heard(case)
    found, book, sent = reference.acquire(stream), stream.link.codebook, CASES[case][2]
    assert found.outcome == model.CONFIRMED
    assert found.end == pytest.approx(end, abs=stream.period / 120)  # a tenth of a shift
    assert found.offset * 15e3 == pytest.approx(CFO_HZ, abs=150)
    if "channel" not in sent:
        assert 10 * np.log10(found.snr) == pytest.approx(sent["snr_db"], abs=1)
    symbols = reference.read(stream, found.end, found.offset, found.channel)
    received = book.by_rb(symbols.reshape(*symbols.shape[:2], -1))
    energies = np.abs(np.einsum("nark,vrk->nvar", received, book.words[0].conj())) ** 2
    assert energies.sum(axis=(2, 3)).argmax(axis=1).tolist() == values[0].tolist()


@every_case
def test_kernels_align_and_estimate_as_the_reference_does(case):
    stream, _, _ = heard(case)
    search = searched(stream)
    earliest, offset = search.candidate[[END, OFFSET]]
    count, last = search.aligner.measured[0], earliest + model.ENDS * stream.period
    periods = stream.periods(last, model.SPAN + model.ENDS, offset, stream.dc(earliest, offset))
    assert_near(search.aligner.periods[:count], periods[:count])

    z = reference.correlations(stream, periods)
    assert_near(search.aligner.correlations[:count], z[:count])
    first = reference.find_end(z, model.data_resembles(stream.link))
    assert count == first + model.SPAN + 1  # it has waited for one period more, and no longer

    estimate = reference.estimate(stream, periods[first + 1 : first + model.SPAN])
    assert_near(search.estimator.wide, estimate.mean)
    assert search.found[OFFSET] == pytest.approx(offset + estimate.offset, abs=1e-5)
    assert search.found[SNR] == pytest.approx(estimate.snr, rel=0.01)
    verdict = reference.settle(stream, earliest, offset)
    assert search.found[END] == pytest.approx(verdict.end, abs=0.01)
    assert_near(np.abs(search.estimator.channel), np.abs(verdict.channel))


@every_case
def test_kernels_read_as_the_reference_does(case):
    stream, _, _ = heard(case)
    rate_hz = stream.period * 15e3
    acquirer = Acquirer(stream.link, len(stream.samples), radio_rate_hz=rate_hz)
    (burst,) = acquirer.push(stream.samples)
    gain = acquirer._reader.gain
    plain = reference.read(stream, burst.start, burst.cfo_hz / 15e3, burst.channel / gain)
    assert_near(burst.symbols, gain * plain.reshape(burst.symbols.shape))


def shifted(hz):
    return lambda samples: samples * np.exp(2j * np.pi * hz / 30.72e6 * np.arange(samples.shape[1]))


def beside_another_word(samples):
    """One of nine tenths of the preamble's power, on its subcarriers and in all its periods."""
    other = Air(8)
    other.wait(9000.4)
    other.burst(Link(interlace=1), 39.5, cfo_hz=CFO_HZ - 180e3)
    other.wait(12000)
    return samples + other.samples(noise=0)


@pytest.mark.parametrize(
    ("outcome", "sender", "spoil"),
    [
        (model.CONFIRMED, None, shifted(0)),
        (model.RIVAL, Link(interlace=1), shifted(0)),
        (model.RIVAL, None, shifted(3.6e6)),
        (model.MISFIT, None, beside_another_word),
        (model.CUT, None, lambda samples: np.delete(samples, np.s_[16500:16800], axis=1)),
    ],
    ids=["ours", "neighbour", "displaced", "overlapped", "cut"],
)
def test_kernels_confirm_as_the_reference_does(outcome, sender, spoil):
    stream, _, _ = heard("strong", sender, spoil)
    search = searched(stream)
    assert reference.settle(stream, *search.candidate[[END, OFFSET]]).outcome == outcome
    assert search.outcomes.argmax() == outcome


def test_reference_takes_noise_for_no_burst():
    for seed in range(3):
        air = Air(seed)
        air.wait(20000)
        stream = reference.Stream(Link(), air.samples(), air.rate_hz, REACH)
        assert reference.acquire(stream).outcome == model.NOISE
