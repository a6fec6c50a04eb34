"""Theorem 1, the schemes and the links that can be built."""

import csv
import re
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.bursts.preamble import PAIRS, preamble_word
from gnuradio.golaycs.phy.waveform import golay
from gnuradio.golaycs.phy.waveform.link import PRESETS
from gnuradio.golaycs.phy.waveform.pair_tables import TABLE1

BOUND_DB = 10 * np.log10(2)
W = np.exp(1j * np.pi / 4)


def sequence(text):
    return np.array([{"+": 1, "-": -1, "i": 1j, "j": -1j}[letter] for letter in text])


def papr_db(subcarriers, words):
    """The worst of (..., subcarrier), by a plain zero-padded transform."""
    bins = subcarriers.ravel() - subcarriers.min()
    spectrum = np.zeros((words.size // len(bins), 1 << int(16 * bins.max()).bit_length()), complex)
    spectrum[:, bins] = words.reshape(-1, len(bins))
    power = np.abs(np.fft.fft(spectrum)) ** 2
    return 10 * np.log10(np.max(power.max(axis=1) / power.mean(axis=1)))


def test_theorem1_gives_the_papers_polynomials_and_a_pair_for_any_arguments():
    rng = np.random.default_rng(0)
    z = np.exp(2j * np.pi * rng.random(5))
    for _ in range(200):
        (a, b), (c, d) = (golay.pair_of_length(rng.choice([1, 2, 3, 5, 6, 11])) for _ in range(2))
        k, l, m = rng.integers(-9, 10, 3)
        w1, w2 = np.exp(2j * np.pi * rng.random(2))
        f, g = golay.theorem1(a, b, c, d, k=k, l=l, m=m, w1=w1, w2=w2)
        p = np.polynomial.polynomial.polyval
        first, second = w1 * p(z**k, a), w2 * p(z**k, b) * z**m
        lowest = min(0, k * (len(a) - 1)) + min(0, l * (len(c) - 1)) + min(0, m)
        expected_f = first * p(z**l, c) + second * p(z**l, d)
        expected_g = first * p(z**l, d[::-1].conj()) - second * p(z**l, c[::-1].conj())
        np.testing.assert_allclose(p(z, f) * z**lowest, expected_f, atol=1e-9)
        np.testing.assert_allclose(p(z, g) * z**lowest, expected_g, atol=1e-9)
        np.testing.assert_allclose(abs(p(z, f)) ** 2 + abs(p(z, g)) ** 2, 4 * len(a) * len(c))


def test_is_pair_tells_pairs_from_others():
    assert all(golay.is_pair(sequence(c), sequence(d)) for c, d in TABLE1 + PAIRS)
    assert not golay.is_pair(sequence(TABLE1[0][0]), sequence(TABLE1[1][1]))


def test_table1_is_the_papers(shared):
    with open(shared / "data/table1.csv") as file:
        assert tuple((row["c"], row["d"]) for row in csv.DictReader(file)) == TABLE1


@pytest.mark.parametrize(
    ("layout", "bits"), [("halves", 1), ("halves", 2), ("adjacent", 1), ("adjacent", 2)]
)
def test_noncoherent_words_follow_the_contract(layout, bits):
    link = Link(layout=layout, bits=bits, pair=7, interlace=2)
    a, b, c, d = map(sequence, ("+++ji", "+i-+j", "++++i-+j+--+", "++--i--i+-+-"))
    k, m = (120, 600) if layout == "halves" else (240, 120)
    assert link.user_count == 6 // bits
    for user, value in np.ndindex(6 // bits, 2**bits):
        shift = user + ((0, 6) if bits == 1 else (0, 3, 9, 6))[value]
        ramp = np.exp(2j * np.pi * shift * np.arange(12) / 12)
        expected = np.zeros(2048, complex)
        for n in range(5):
            expected[1024 - 600 + 24 + k * n :][:12] = W * a[n] * c * ramp
            expected[1024 - 600 + 24 + k * n + m :][:12] = W * b[n] * d * ramp
        np.testing.assert_allclose(link.codebook.vectors(user, 2048)[value, 0], expected, atol=1e-6)


@pytest.mark.parametrize("bits", [1, 2])
def test_coherent_words_follow_the_contract(bits):
    link = Link(scheme="coherent", bits=bits)
    a, b, c, d = map(sequence, ("+++++-+--+", "++--+++-+-", "+++i-+", "++j-+-"))
    for user, value in np.ndindex(6, 2**bits):
        b0, b1 = (value, value) if bits == 1 else divmod(value, 2)
        data = ((1 - 2 * b0) + 1j * (1 - 2 * b1)) / np.sqrt(2)
        ramp = np.exp(2j * np.pi * user * np.arange(6) / 6)
        expected = np.zeros(2048, complex)
        for n in range(10):
            rb = expected[1024 - 600 + 48 + 120 * n :][:12]
            rb[::2], rb[1::2] = W * a[n] * c * ramp, data * b[n] * d * ramp
        np.testing.assert_allclose(link.codebook.vectors(user, 2048)[value, 0], expected, atol=1e-6)


def test_two_symbol_words_are_a_reference_and_two_qpsk_symbols():
    symbols = Link(scheme="two-symbol").codebook.symbols[1, 0b0110]
    np.testing.assert_allclose(symbols[0], Link().codebook.symbols[2, 0, 0])
    np.testing.assert_allclose(
        symbols[1] / symbols[0] * W, np.repeat([1 - 1j, -1 + 1j], 60) / 2**0.5
    )


@pytest.mark.filterwarnings("ignore:.*has no effect")
def test_every_link_that_can_be_built_keeps_the_bound_and_others_name_one_that_can():
    rng, built = np.random.default_rng(1), 0
    for _ in range(60):
        fields = {
            "scheme": str(rng.choice(["noncoherent", "coherent", "two-symbol"])),
            "layout": str(rng.choice(["halves", "adjacent"])),
            "pair": rng.integers(1, 31),
            "rb_count": rng.integers(1, 45),
            "null_subcarriers": rng.integers(0, 130),
            "gap_subcarriers": rng.choice([0, rng.integers(1, 300)]),
        }
        try:
            link = Link(**fields)
            built += 1
        except ValueError as error:
            nearest = int(re.search(r"the nearest is (\d+)", str(error))[1])
            link = Link(**fields | {"rb_count": nearest})
        book = link.codebook
        np.testing.assert_allclose(np.abs(book.words), 1)
        gaps = np.diff(book.subcarriers[:, 0]) - 12 - link.null_subcarriers
        assert gaps.sum() == link.gap_subcarriers == gaps[link.rb_count // 2 - 1 :][:1].sum()
        word = book.symbols[rng.integers(book.user_count), rng.integers(book.value_count)]
        assert papr_db(book.subcarriers, word) <= BOUND_DB + 1e-9
        assert papr_db(book.subcarriers, preamble_word(link, rng.integers(10))) <= BOUND_DB + 1e-9
    assert 15 < built < 60


@pytest.mark.parametrize("rb_count", [2, 4, 6, 8, 10, 11, 12, 13, 16, 20, 40])
def test_rb_counts(rb_count):
    for scheme in ["coherent"] if rb_count % 2 else ["coherent", "noncoherent"]:
        book = Link(scheme=scheme, rb_count=rb_count, null_subcarriers=12).codebook
        assert papr_db(book.subcarriers, book.symbols) <= BOUND_DB + 1e-9


def test_narrow_preset_brings_its_rate_and_keeps_clear_of_dc():
    link = Link.preset("narrow")
    assert link == Link(spacing_hz=1875, rate_hz=2.4e6)
    assert Link.preset("narrow", rate_hz=9e6).fft_size == 4800
    assert Link.preset("narrow", rb_count=20) == Link(spacing_hz=1875, rb_count=20)
    distances_hz, offset_hz = abs(link.codebook.subcarriers) * link.spacing_hz, 40e-6 * 915e6
    assert 2 * offset_hz < distances_hz.min() < distances_hz.max() < 1.2e6 - 2 * offset_hz


@pytest.mark.parametrize("name", [name for name in PRESETS if name != "narrow"])
def test_presets_fit_nrs_carriers(name):
    # TS 38.104 Table 5.3.2-1.
    nr_rbs = {15: {20: 106, 40: 216}, 30: {20: 51, 40: 106, 80: 217}, 60: {20: 24, 40: 51, 80: 107}}
    spacing, width = map(int, re.findall(r"\d+", name))
    for scheme in "noncoherent", "coherent":
        link = Link.preset(name, scheme=scheme)
        subcarriers = link.codebook.subcarriers
        assert link.spacing_hz == spacing * 1e3
        assert link.grid.width <= 12 * nr_rbs[spacing][width]
        assert np.ptp(subcarriers) * spacing >= 0.8 * width * 1e3  # ETSI's occupied bandwidth
        assert 0 not in subcarriers


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"rb_count": 14}, "the nearest is 12 or 16"),
        ({"rb_count": 11}, "the nearest is 10 or 12"),
        ({"rate_hz": 20e6}, "the nearest is 19995000"),
        ({"rate_hz": 15.36e6}, "at least 16.56 MS/s"),
        ({"rate_hz": float("nan")}, "rate_hz"),
        ({"rate_hz": 15e9}, "rate_hz"),
        ({"bits": 4}, "bits: must be a whole number from 1 to 2"),
        ({"pair": 31}, "pair: must be a whole number from 1 to 30"),
        ({"interlace": 1.5}, "interlace"),
        ({"burst_symbols": 15}, "from 1 to 14"),
        ({"scheme": "qam"}, "must be one of noncoherent, coherent"),
        ({"rolloff_samples": 145}, "from 0 to 144"),
    ],
)
def test_refusals_name_the_field_and_what_it_allows(fields, message):
    with pytest.raises(ValueError, match=message):
        Link(**fields)


def test_link_is_immutable_and_has_the_contracts_defaults():
    link = Link()
    assert (link.fft_size, link.prefix_samples, link.interlace) == (2048, 144, 4)
    assert Link(rate_hz=18e6).prefix_samples == 84
    with pytest.raises(AttributeError):
        link.bits = 2


def test_phy_and_study_import_without_gnu_radio():
    code = """
import importlib, pkgutil, sys
sys.modules["gnuradio.gr"] = sys.modules["pmt"] = None
for name in "phy", "study":
    package = importlib.import_module("gnuradio.golaycs." + name)
    for module in pkgutil.iter_modules(package.__path__, package.__name__ + "."):
        print(importlib.import_module(module.name).__name__)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "phy.detection" in done.stdout
