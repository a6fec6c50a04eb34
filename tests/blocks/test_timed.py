"""Bursts that leave and are expected at a time."""

import numpy as np
import pmt
import pytest
from flow import chain_sink, listen, pdu, transmit
from gnuradio import golaycs
from gnuradio.golaycs import DTX, Link

LINK = Link()
PREAMBLE_S = 4 * LINK.symbol_samples / LINK.rate_hz
GPS_S = 1_400_000_000
BURST, LEAD_IN = 5 * 2192, 15360


def timed(values, seconds, fraction, **meta):
    message = pdu(values, **meta)
    when = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    return pmt.cons(pmt.dict_add(pmt.car(message), pmt.intern("tx_time"), when), pmt.cdr(message))


def test_continuous_stream_places_bursts_to_a_fraction_of_a_sample():
    times_s = [0.03 + (n * 40000 + n / 5) / LINK.rate_hz for n in range(5)]
    block = golaycs.transmitter(LINK, continuous=True)
    messages = [timed([1], 0, t, tx_cfo_hz=12345.0, cfo_hz=9e4) for t in times_s[::-1]]
    overlapping = timed([0], 0, times_s[2] + 1e-4)
    samples = transmit(block, [*messages, overlapping]).data[:1_300_000]
    pdus = listen(golaycs.receiver(LINK), [samples])
    assert [values for _, values in pdus] == [[1]] * 5
    assert block.dropped() == 1
    for (meta, _), time_s in zip(pdus, times_s, strict=True):
        assert sum(meta["rx_time"]) == pytest.approx(time_s + PREAMBLE_S, abs=0.1 / LINK.rate_hz)
        assert meta["cfo_hz"] == pytest.approx(12345, abs=5)


def test_a_usrp_gets_the_time_as_a_tag_without_losing_digits():
    fraction = 0.25 + 3 / LINK.rate_hz
    sink = transmit(golaycs.transmitter(LINK), [timed([1], GPS_S, fraction)])
    ((offset, (seconds, tagged)),) = sink.tags("tx_time")
    assert (offset, seconds) == (0, GPS_S)
    assert tagged == pytest.approx(fraction, abs=1e-12)


@pytest.mark.parametrize(("gap_s", "period"), [(1e-3, BURST + 30720), (0, BURST + LEAD_IN)])
def test_lead_in_follows_tx_sob_and_counts_towards_the_gap(gap_s, period):
    framer = golaycs.burst_framer(LINK, gap_s=gap_s, lead_in_s=5e-4)
    stages = golaycs.noncoherent_mapper(LINK), golaycs.ofdm_modulator(LINK), framer
    sender = golaycs.transmitter(LINK, gap_s=gap_s, lead_in_s=5e-4)
    for sink in chain_sink([1, 0], *stages), transmit(sender, [pdu([1, 0])]):
        assert [offset for offset, _ in sink.tags("tx_sob")] == [0, period]
        assert [offset for offset, _ in sink.tags("tx_eob")] == [period - 1, 2 * period - 1]
        for slot in sink.data.reshape(2, period):
            assert slot.nonzero()[0][[0, -1]].tolist() == [LEAD_IN, LEAD_IN + BURST - 1]


@pytest.mark.parametrize("continuous", [False, True])
def test_tx_time_is_the_preamble_s_and_a_close_burst_gets_a_shorter_lead_in(continuous):
    starts = [1_000_000, 1_000_000 + BURST + 100]
    block = golaycs.transmitter(LINK, continuous=continuous, lead_in_s=5e-4)
    sink = transmit(block, [timed([1], 0, start / LINK.rate_hz) for start in starts])
    opened = [offset for offset, _ in sink.tags("tx_sob")]
    samples = sink.data
    assert [samples[offset:].nonzero()[0][0] for offset in opened] == [LEAD_IN, 100]
    if not continuous:
        opened = [sum(time) * LINK.rate_hz for _, time in sink.tags("tx_time")]
    assert opened == pytest.approx([starts[0] - LEAD_IN, starts[1] - 100], abs=1e-3)


@pytest.mark.parametrize("search", [True, False])
def test_an_expected_burst_is_reported_even_if_nobody_answers(search):
    samples = np.pad(golaycs.modulate(LINK, [0, 1]), (0, 60000))
    period_s = (5 * LINK.symbol_samples) / LINK.rate_hz + 1e-3
    block = golaycs.receiver(LINK, search=search)
    for n in 1, 2:
        when = pmt.to_pmt({"tx_time": n * period_s})
        block.to_basic_block()._post(pmt.intern("expect"), when)
    pdus = listen(block, [samples])
    assert [(values, "expected" in meta) for meta, values in pdus] == (
        [([0], False)] * search + [([1], True), ([DTX], True)]
    )
