"""3 to 11 bits in a symbol, and NR-U's format 2 beside them."""

import csv
import hashlib

import numpy as np
import pytest
from gnuradio import golaycs
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.dsp.envelope import Envelope
from gnuradio.golaycs.phy.waveform import format2, multibit
from gnuradio.golaycs.phy.waveform.link import PRESETS
from trials import margin


def wide(bits, scheme="multibit"):
    return Link(scheme=scheme, bits=bits, sync="none")


def paprs_db(link, step=1):
    envelope = Envelope(link.codebook.subcarriers.ravel())
    return np.hstack([envelope.papr_db(word) for word in link.codebook.symbols[0, ::step, 0]])


def test_codebook_format_1_is_pinned():
    assert multibit.CODEBOOK_FORMAT == 1
    assert (
        hashlib.sha256(multibit.TABLE.read_bytes()).hexdigest()
        == "f4168188b26cf798d14a94314466b6b799f754a89800595049820d7335a9c0db"
    )
    assert np.array_equal(wide(4).codebook.words[0], wide(11).codebook.words[0, :16])


def test_every_word_is_made_of_a_golay_pair():
    assert all(golaycs.is_golay_pair(c, d) for c, d in multibit._table())


@pytest.mark.parametrize("preset", PRESETS)
def test_words_peak_at_3_db(preset):
    link = Link.preset(preset, scheme="multibit", bits=11)
    assert paprs_db(link, 1 if link.fft_size <= 2048 else 7).max() <= 10 * np.log10(2) + 1e-4


def test_format_2_peaks_far_higher():
    paprs = paprs_db(wide(11, "nr-format2"))
    assert np.median(paprs) > 8
    assert paprs.max() > 10.5


def test_format_2_has_the_standards_code(shared):
    rows = list(csv.reader((shared / "data/nr_reed_muller_32_11.csv").read_text().splitlines()))
    basis = np.array([row[-11:] for row in rows if row and row[-1].strip() in "01"][-32:], int)
    assert np.array_equal(format2.coded_bits(11)[1 << np.arange(11)[::-1]], basis.T)


@pytest.mark.parametrize(("channel", "snr_db"), [("tdla30", -1), ("tdlc300", -3)])
def test_11_bits_are_read_told_nothing(channel, snr_db):
    (point,) = golaycs.simulate(wide(11), snr_db, channel, trials=3000)
    assert point.wrong_word <= point.word_error <= 0.01
    assert point.dtx_to_word <= 0.01 + margin(0.01, 3000)


@pytest.mark.parametrize("bits", [3, 7, 11])
def test_we_are_within_a_third_of_a_db_of_format_2(bits):
    snr_db, count = -9 + bits / 4, 3000
    (ours,) = golaycs.simulate(wide(bits), snr_db + 0.3, trials=count)
    (theirs,) = golaycs.simulate(wide(bits, "nr-format2"), snr_db, trials=count)
    assert 0.02 < theirs.word_error < 0.4
    assert ours.word_error <= theirs.word_error + margin(theirs.word_error, count)
