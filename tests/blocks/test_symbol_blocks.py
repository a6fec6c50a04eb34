"""The blocks for bare symbols, alone and mixed with stock blocks."""

import numpy as np
import pmt
import pytest
from flow import Messages, Sink, chain, chain_sink, finish, source, tag
from gnuradio import blocks, digital, fft, golaycs, gr
from gnuradio.golaycs import DTX, Link

FAMILIES = {
    "noncoherent": (golaycs.noncoherent_mapper, golaycs.noncoherent_detector),
    "coherent": (golaycs.coherent_mapper, golaycs.coherent_detector),
    "two-symbol": (golaycs.two_symbol_mapper, golaycs.two_symbol_detector),
}
LINK = Link(sync="none")
SCALE = 0.7 / np.sqrt(240)  # the default amplitude over a complementary sequence's peak


def some_values(link, count=40, seed=0):
    return np.random.default_rng(seed).choice([*range(2**link.bits), DTX], count)


def modulated(link, values, user=0):
    return chain(values, FAMILIES[link.scheme][0](link, user), golaycs.ofdm_modulator(link))


@pytest.mark.parametrize("rolloff", [0, 16])
def test_modulator_equals_stock_blocks(rolloff):
    link = Link(rolloff_samples=rolloff)
    values = some_values(link)
    stock = chain(
        values,
        golaycs.noncoherent_mapper(link),
        fft.fft_vcc(2048, False, [], True),
        digital.ofdm_cyclic_prefixer(2048, 2192, rolloff, ""),
    )
    np.testing.assert_allclose(modulated(link, values), stock * SCALE, atol=1e-5)


def test_nr_prefix_pattern_equals_stock_blocks():
    link = Link(prefix="nr")
    values = some_values(link, 28)
    stock = chain(
        values,
        golaycs.noncoherent_mapper(link),
        fft.fft_vcc(2048, False, [], True),
        digital.ofdm_cyclic_prefixer(2048, [160] + [144] * 6, 0, ""),
    )
    ours = modulated(link, values)
    assert len(ours) == 2 * 30720  # 14 symbols last a millisecond
    np.testing.assert_allclose(ours, stock * SCALE, atol=1e-5)


@pytest.mark.parametrize("scheme", FAMILIES)
def test_stock_blocks_feed_our_detectors(scheme):
    link = Link(scheme=scheme)
    values = some_values(link)
    read = chain(
        modulated(link, values, 3),
        blocks.keep_m_in_n(8, 2048, 2192, 144),
        blocks.stream_to_vector(8, 2048),
        fft.fft_vcc(2048, True, [], True),
        FAMILIES[scheme][1](link, [3]),
    )
    assert read.tolist() == values.tolist()


@pytest.mark.parametrize(
    "fields", [{}, {"prefix": "nr", "rolloff_samples": 8}, {"rate_hz": 18.015e6}]
)
def test_demodulator_inverts_modulator(fields):
    link = Link(**fields)
    rng = np.random.default_rng(1)
    vectors = rng.normal(size=(30, link.fft_size)) + 1j * rng.normal(size=(30, link.fft_size))
    back = chain(vectors, golaycs.ofdm_modulator(link, 0.3), golaycs.ofdm_demodulator(link, 0.3))
    np.testing.assert_allclose(back, vectors, atol=1e-4)


@pytest.mark.parametrize("scheme", FAMILIES)
def test_results_do_not_depend_on_the_scheduler(scheme):
    link = Link(scheme=scheme, sync="none", prefix="nr", rolloff_samples=12)
    mapper, detector = FAMILIES[scheme]
    values = some_values(link, 150)
    results = [
        chain(
            values,
            mapper(link),
            golaycs.ofdm_modulator(link),
            golaycs.channel(link, "tdla30", -3, cfo_hz=50, seed=4),
            golaycs.ofdm_demodulator(link),
            detector(link),
            max_items=most,
        ).tolist()
        for most in (None, 1000, 7777)
    ]
    assert len(results[0]) == 150
    assert results[0] == results[1] == results[2] != values.tolist()


@pytest.mark.parametrize("count", [0, 1, 2, 300])
def test_last_symbol_is_read_and_a_part_of_one_ends_the_flowgraph(count):
    values = some_values(LINK, count)
    samples = np.append(modulated(LINK, values.astype(int)), np.ones(1000, np.complex64))
    read = chain(samples, golaycs.ofdm_demodulator(LINK), golaycs.noncoherent_detector(LINK))
    assert read.tolist() == values.tolist()


def test_bad_value_stops_an_endless_flowgraph_with_a_message(caplog):
    mapper, top = golaycs.noncoherent_mapper(LINK), gr.top_block()
    top.connect(source([0, 1, 7], repeat=True), mapper)
    sink = Sink(top, mapper)
    finish(top)
    assert len(sink.data) == 2
    assert "must be 0 to 1, or 255 for DTX, not 7" in caplog.text


def test_users_come_out_in_the_listed_order_with_messages_and_symbols():
    link = Link(scheme="coherent", bits=2, sync="none")
    sent = {user: some_values(link, 20, user) for user in (4, 1)}
    vectors = sum(chain(v, golaycs.coherent_mapper(link, user)) for user, v in sent.items())
    top, detector = gr.top_block(), golaycs.coherent_detector(link, [4, 1, 2], antennas=2)
    top.connect(source(vectors * 3j), (detector, 0))
    top.connect(source(vectors * -2), (detector, 1))
    sinks = [Sink(top, detector, port) for port in range(4)]
    messages = Messages(top, detector, "decisions")
    finish(top)
    assert [s.data.tolist() for s in sinks[:3]] == [sent[4].tolist(), sent[1].tolist(), [DTX] * 20]
    values = sent[4][sent[4] != DTX]
    points = ((1 - 2 * (values >> 1)) + 1j * (1 - 2 * (values & 1))) / np.sqrt(2)
    np.testing.assert_allclose(sinks[3].data[sent[4] != DTX], points, atol=1e-4)
    assert [(m["symbol"], m["sample"], v) for m, v in messages.pdus if m["user"] == 1] == [
        (n, 2192 * n, [value]) for n, value in enumerate(sent[1])
    ]


def test_detector_with_only_its_message_port_reads_to_the_end():
    link = Link(scheme="two-symbol")
    vectors = chain([5, 9, 14], golaycs.two_symbol_mapper(link))
    top, detector = gr.top_block(), golaycs.two_symbol_detector(link)
    top.connect(source(vectors[:5]), detector)
    messages = Messages(top, detector, "decisions")
    finish(top)
    assert [values for _, values in messages.pdus] == [[5], [9]]


def test_tags_stay_with_their_value():
    stages = [golaycs.noncoherent_mapper(LINK), golaycs.ofdm_modulator(LINK)]
    marks = [tag(3, "mark", pmt.PMT_T)]
    assert chain_sink([1] * 9, *stages, tags=marks).tags("mark") == [(3 * 2192, True)]


def test_non_finite_samples_cost_only_their_symbols():
    samples = modulated(LINK, [1] * 6)
    samples[2192 + 500], samples[3 * 2192 + 500] = np.nan, np.inf
    read = chain(samples, golaycs.ofdm_demodulator(LINK), golaycs.noncoherent_detector(LINK))
    assert read.tolist() == [1, DTX, 1, DTX, 1, 1]


@pytest.mark.parametrize("profile", ["awgn", "flat", "iid", "tdlc300"])
def test_channel_gives_the_asked_snr_per_subcarrier(profile):
    count = 1500
    vectors = chain(
        [1] * count,
        golaycs.noncoherent_mapper(LINK),
        golaycs.ofdm_modulator(LINK),
        golaycs.channel(LINK, profile, 6),
        golaycs.ofdm_demodulator(LINK),
        blocks.complex_to_mag_squared(2048),
        blocks.integrate_ff(count, 2048),
        blocks.float_to_complex(2048),
    )
    power = vectors[0].real / count
    used = LINK.codebook.subcarriers.ravel() + 1024
    noise = np.delete(power, used).mean()
    assert noise == pytest.approx(10**-0.6, rel=4 / np.sqrt(count * 1928))
    assert power[used].mean() - noise == pytest.approx(1, abs=4 / np.sqrt(count))


@pytest.mark.parametrize("scheme", ["noncoherent", "coherent"])
def test_all_users_are_read_while_the_other_interlaces_are_busy(scheme):
    link, count = Link(scheme=scheme, sync="none"), 1000
    rng, (mapper, detector_type) = np.random.default_rng(2), FAMILIES[scheme]
    sent = rng.integers(2, size=(6, count))
    busy = np.zeros((count, 2048), complex)
    busy[:, 424:1624] = 10 ** ((20 - 8) / 20) * 1j ** rng.integers(4, size=(count, 1200))
    busy[:, link.codebook.subcarriers + 1024] = 0
    top, air = gr.top_block(), golaycs.channel(link, "tdla30", 8, antennas=2, transmitters=7)
    detector = detector_type(link, range(6), 2)
    chains = [(source(sent[user]), mapper(link, user)) for user in range(6)] + [(source(busy),)]
    chains = [(*stages, golaycs.ofdm_modulator(link), (air, n)) for n, stages in enumerate(chains)]
    chains += [((air, n), golaycs.ofdm_demodulator(link), (detector, n)) for n in range(2)]
    for stages in chains:
        top.connect(*stages)
    sinks = [Sink(top, detector, user) for user in range(6)]
    finish(top)
    assert max(np.mean(sink.data != row) for sink, row in zip(sinks, sent, strict=True)) <= 0.01


def test_error_counter():
    top, counter = gr.top_block(), golaycs.error_counter()
    top.connect(source([0, 1, 1, DTX, DTX, 1]), (counter, 0))
    top.connect(source([0, 0, DTX, DTX, 1, 1]), (counter, 1))
    sinks = [Sink(top, counter, port) for port in range(2)]
    finish(top)
    assert counter.counts() == {"sent": 4, "errors": 2, "silent": 2, "false_alarms": 1}
    assert sinks[1].data.tolist() == [0, 1, 2, 2, 2, 2]
    counter.reset()
    assert not any(counter.counts().values())


def test_papr_probe_reads_equal_tones():
    vectors = np.zeros((4, 2048), complex)
    vectors[0, 7] = vectors[1, :4] = vectors[3, [5, 900]] = 1
    probe = golaycs.papr_probe(LINK)
    readings = chain(vectors, golaycs.ofdm_modulator(LINK), probe)
    np.testing.assert_allclose(readings, 10 * np.log10([1, 4, 4, 2]), atol=1e-3)
    assert probe.max_papr_db() == pytest.approx(10 * np.log10(4), abs=1e-3)


def test_setters_take_effect():
    mapper, modulator = golaycs.noncoherent_mapper(LINK), golaycs.ofdm_modulator(LINK)
    mapper.set_user(2)
    modulator.set_amplitude(0.35)
    np.testing.assert_allclose(
        chain([1], mapper, modulator) * 2, modulated(LINK, [1], 2), atol=1e-6
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: golaycs.coherent_mapper(LINK), "needs the noncoherent mapper"),
        (lambda: golaycs.noncoherent_mapper(LINK, 6), "user: must be a whole number from 0 to 5"),
        (lambda: golaycs.noncoherent_detector(LINK, [1, 1]), "each only once"),
        (lambda: golaycs.noncoherent_detector(LINK, antennas=9), "antennas"),
        (lambda: golaycs.ofdm_modulator("link"), "must be a golaycs.Link"),
        (lambda: golaycs.channel(LINK, snr_db=float("nan")), "snr_db"),
        (lambda: golaycs.burst_framer(LINK), "bursts need"),
    ],
)
def test_bad_parameters_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
