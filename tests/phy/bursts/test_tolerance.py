"""Bursts from imperfect radios are read, and those that lost samples are not misread."""

import itertools

import numpy as np
import pytest
from air import Air
from flow import finish, source
from gnuradio import analog, blocks, channels, gr
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.bursts.acquisition import Acquirer
from gnuradio.golaycs.phy.detection.detector import Detector
from gnuradio.golaycs.phy.waveform.link import PRESETS
from impairments import (
    LEVELS,
    PHASES,
    impaired,
    in_noise,
    lost_and_wrong,
    lost_samples,
    moving,
    outcome,
)
from manual import assert_no_worse, percents, table
from trials import margin

LINK = Link()
SNRS_DB = 10, 20, 30, 40


def check_ladder(rates, count, most_lost=0.03):
    """For (SNR, lost and wrong) on the same bursts and noise. One burst may tip either way."""
    assert rates[1:, 0].max() <= most_lost
    assert rates[:, 1].max() <= 0.005
    failed = rates.sum(axis=1)
    assert (failed <= np.minimum.accumulate(failed) + 1.01 / count).all(), failed


@pytest.mark.parametrize("name", LEVELS | PHASES)
def test_stronger_is_never_worse(name):
    rates = lost_and_wrong(LINK, (LEVELS | PHASES)[name], SNRS_DB, 100)
    check_ladder(rates, 100, 0.05 if name == "1500 Hz" else 0.03)


@pytest.mark.parametrize(
    ("link", "effect"),
    [
        (Link(burst_symbols=14), moving("tdlc300", 600)),
        (Link.preset("narrow"), moving("tdla30", 90)),
    ],
    ids=["14 values", "narrow"],
)
def test_movement_on_other_links(link, effect):
    count = 100 if link.burst_symbols == 1 else 30
    check_ladder(lost_and_wrong(link, [effect], (10, 20, 35), count), count)


@pytest.mark.parametrize(
    "link",
    [Link.preset(name) for name in PRESETS]
    + [Link(bits=2), Link(scheme="coherent", bits=2), Link(scheme="two-symbol")]
    + [Link(scheme="multibit", bits=11), Link(scheme="nr-u"), Link(scheme="nr-format2", bits=5)],
    ids=lambda link: f"{link.scheme} {link.bits} {link.spacing_hz:g}",
)
def test_levels_that_move_on_every_scheme_and_preset(link):
    for name in "together", "step -10", "step +10":
        lost, wrong = lost_and_wrong(link, LEVELS[name], (15, 30), 34).max(axis=0)
        assert lost <= 0.03, name
        assert wrong == 0, name


@pytest.mark.parametrize("column", range(3))
def test_the_table_of_what_is_tolerated(column):
    link = LINK, Link(scheme="two-symbol"), Link(scheme="multibit", bits=11)
    rows = table("bursts.md", "The burst meets")
    steps = [LEVELS[f"step {db}"] for db in ("-3", "-10", "+10")]
    cases = [[LEVELS[name]] for name in ("ramp", "switched on", "agc")] + [steps]
    cases += [[LEVELS["together"]], *([effects] for effects in PHASES.values()), [], []]
    cases += [[[lost_samples(count)]] for count in (256, 1024, 3000)]
    measured, rates = [], []
    for (title, *cells), each in zip(rows, cases, strict=True):
        for effects in each:  # the rows of other links are tested above
            snrs_db = (8, 25) if "samples lost" in title else (15, 30)
            measured.append(lost_and_wrong(link[column], effects, snrs_db, 100, 11).max(axis=0))
            rates.append(percents(cells[column]))
    for kind in range(2):
        assert_no_worse(np.array(measured)[:, kind], np.array(rates)[:, kind], 100, 1000)


@pytest.mark.parametrize("interlace", [0, 4, 9])
def test_data_that_resembles_the_preamble_does_not_hide_its_end(interlace):
    """At some delay, an RB of a coherent word is up to 85 % the preamble of interlaces 0 and 9."""
    link, air = Link(scheme="coherent", bits=2, interlace=interlace), Air(0)
    for user, value in itertools.product(range(6), range(4)):
        air.wait(3000.3)
        air.burst(link, 25, [user], values=[[value]])
    air.wait(3000)
    starts = [burst.start for burst in Acquirer(link).push(air.samples())]
    assert starts == pytest.approx([at for at, _ in air.sent], abs=1)


def through(samples, *stages):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source(samples), *stages, sink)
    finish(top)
    return np.array(sink.data(), np.complex64)


def test_stock_fading_and_agc():
    bursts, values = impaired(LINK, [], 60)
    paths = [0.0, 1.3, 4.1], [1.0, 0.6, 0.3]  # delays in samples, and magnitudes
    fading = channels.selective_fading_model(8, 300 / LINK.rate_hz, False, 0, 1, *paths, 12)
    faded = through(bursts.ravel(), fading).reshape(bursts.shape)
    rates = []
    for snr_db in SNRS_DB:
        heard = in_noise(LINK, faded, snr_db)
        levelled = through(np.append(heard, heard[:64]), analog.agc3_cc(1e-3, 1e-4, 0.5, 1.0, 1))
        rates.append(outcome(LINK, levelled[: len(heard)], values))
    check_ladder(np.array(rates), 60, 0.04)


@pytest.mark.parametrize("count", [256, 1024, 3000])
def test_bursts_that_lost_samples_are_seldom_read_wrongly(count):
    assert lost_and_wrong(LINK, [lost_samples(count)], (8, 25), 250)[:, 1].max() <= 0.03


@pytest.mark.parametrize("late_us", [-1.0, 0.3, 0.5, 0.7, 1.0, 1.3, 2.0])
def test_six_users_who_all_miss_the_expected_time(late_us):
    link, air, count = Link(burst_symbols=14), Air(0), 8
    acquirer, detector = Acquirer(link, searching=False), Detector(link, range(6))
    for _ in range(count):
        air.wait(3000)
        acquirer.expect(air.time + acquirer.preamble - late_us * 30.72)
        air.burst(link, 25, range(6), "flat")
    air.wait(3000)
    found = acquirer.push(air.samples())
    read = [detector.decide(link.codebook.by_rb(b.symbols), b.channel[None]).values for b in found]
    failed = np.array(read) != [values for _, values in air.sent]
    assert failed.mean() <= 0.002 + margin(0.002, failed.size)
