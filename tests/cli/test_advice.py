"""What `rx` says about a recording that it cannot read as told, and that doing so helps."""

import re

import numpy as np
import pytest
from command import run
from gnuradio import golaycs
from gnuradio.golaycs import Link
from gnuradio.golaycs.measure.level import Meter
from gnuradio.golaycs.measure.mismatch import better_fields
from gnuradio.golaycs.phy.channel.fading import gaussian
from impairments import agc, impaired, in_noise, moving, ramp
from iq_files import rx, stored

VALUES = [1, 0, 0, 1, 1, 0]


def recorded(folder, link, change=lambda samples: samples, values=VALUES, user=0):
    samples = change(
        np.pad(golaycs.modulate(link, values, user, gap_s=2e-4), 5000 * (link.sync != "none"))
    )
    path = folder / "a.cf32"
    noise = gaussian(np.random.default_rng(0), len(samples), power=0.04)
    (samples + noise).astype(np.complex64).tofile(path)
    return path


def shift(hz):
    return lambda samples: samples * np.exp(2j * np.pi * hz / 30.72e6 * np.arange(len(samples)))


def hint(result):
    """The options that the last line names, in the last of its ways."""
    last = result.errors.splitlines()[-1].split("or else")[-1].split(", or try")[-1]
    return " ".join(re.findall(r"--[a-z-]+(?: (?!for )[-\w.,]+)?", last))


@pytest.mark.parametrize(
    ("link", "change", "advice"),
    [
        (Link(), shift(3.6e6), r"--offset 3\.6\d*M"),
        (Link(), shift(-5.4e6), r"--offset -5\.4\d*M"),
        (Link(), lambda samples: 1j * samples.conj(), "--swap-iq"),
        (Link(interlace=6), shift(0), "--interlace 6"),
        (Link(rate_hz=19.2e6), shift(0), r"--rate 19\.2M"),
        (Link(sync="none"), shift(0), "--sync none"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_following_the_hint_after_no_burst_reads_the_file(tmp_path, link, change, advice):
    path = recorded(tmp_path, link, change)
    first = rx(path)
    assert not first.values
    assert re.fullmatch(advice, hint(first)), first.errors
    assert rx(hint(first), path).values == VALUES


WORDS = [0, 5, 255, 2047, 1000, 77, 1234, 600]
MULTIBIT = Link(scheme="multibit", bits=11)


@pytest.mark.parametrize(
    ("link", "user", "values", "given"),
    [
        (Link(pair=7), 0, VALUES, ""),
        (Link(pair=7, bits=2), 2, [0, 1, 2, 3], ""),
        (Link(pair=3, pair_set="low30"), 0, VALUES, ""),
        (Link(layout="adjacent"), 0, VALUES, ""),
        (Link(scheme="coherent"), 0, VALUES, ""),
        (Link(scheme="coherent", bits=2), 4, [0, 1, 2, 3], ""),
        (Link(scheme="coherent", bits=2), 0, [0, 3, 3, 0, 1], "--scheme coherent"),
        (Link(scheme="two-symbol", pair=5), 1, [0, 15, 6, 9], ""),
        (Link(scheme="nr-cycling"), 0, VALUES, ""),
        (Link(scheme="nr-format2", bits=6), 0, [0, 63, 21, 40], "--scheme nr-format2"),
        (Link(pair=2), 0, VALUES, "--scheme multibit --bits 4"),
        (MULTIBIT, 0, WORDS, "--user 3"),
        (MULTIBIT, 0, WORDS, "--scheme multibit"),
        (MULTIBIT, 0, [*range(40), 2047], "--scheme multibit --bits 8"),
        (Link(scheme="multibit", bits=11, sync="none"), 0, WORDS, "--scheme multibit --sync none"),
    ],
    ids=range(15),
)
def test_following_the_hint_at_another_link_reads_the_file(tmp_path, link, user, values, given):
    path = recorded(tmp_path, link, values=values, user=user)
    first = rx(given, path)
    assert first.values != values
    second = rx(given, hint(first), path)
    assert second.values == values, first.errors
    assert "fit no word" not in second.errors


def test_bits_are_named_even_if_every_symbol_reads_as_some_word():
    from_larger = MULTIBIT.codebook.words[0, 256::128, None]
    link = Link(scheme="multibit", bits=8)
    assert better_fields(link, [0], from_larger, any_link=False) == [{"bits": 11}]
    assert better_fields(link, [0], link.codebook.words[0, ::16, None], any_link=False) == []


def test_symbols_without_any_noise_fit_their_own_link():
    link, rng = Link(), np.random.default_rng(0)
    words = link.codebook.words[0, rng.integers(2, size=2000), None]
    symbols = (words * gaussian(rng, 2000, 1, 10, 1)).astype(np.complex64)
    assert better_fields(link, [0], symbols, any_link=False) == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "datatype"),
    [("a.cs8", "ci16_le"), ("a.cf32", "ci16_le"), ("a.cf32", "cf64_le"), ("a.cu8", "ci8")],
)
def test_following_the_hint_at_another_type_reads_the_file(tmp_path, name, datatype):
    samples = np.fromfile(recorded(tmp_path, Link()), np.complex64)
    (tmp_path / name).write_bytes(stored(samples / 2, datatype))
    first = rx(tmp_path / name)
    assert re.fullmatch(r"--format \w+", hint(first)), first.errors
    assert rx(hint(first), tmp_path / name).values == VALUES


@pytest.mark.parametrize(
    ("name", "scale", "limit", "sync"),
    [
        ("a.cs16", 0.999, 1, "preamble"),
        ("a.cs16", 1 / 16, 1, "none"),  # a converter of 12 bits
        ("a.cf32", 1, 1, "preamble"),
        ("a.cf32", 1, np.inf, "preamble"),
    ],
)
def test_clipped_bursts_are_warned_of(tmp_path, name, scale, limit, sync):
    link, rng = Link(sync=sync), np.random.default_rng(0)
    samples = sum(golaycs.modulate(link, rng.integers(2, size=8), user) for user in range(3))
    parts = (samples + gaussian(rng, len(samples), power=1e-3)).astype(complex).view(float)
    clipped = scale * parts.clip(-limit, limit).view(complex)
    (tmp_path / name).write_bytes(stored(clipped, "ci16_le" if "16" in name else "cf32_le"))
    errors = rx("--user 3 --sync", sync, tmp_path / name).errors
    assert errors.count("silent users read ACK") == (limit == 1)


def test_only_clipping_within_bursts_counts_and_a_radio_needs_no_pile():
    samples = gaussian(np.random.default_rng(0), 200_000, power=0.02).astype(np.complex64)
    samples[100_000:] *= 10
    for is_radio, start, share in (False, 100_000, 0), (True, 0, 0), (True, 100_000, 0.327):
        meter = Meter(1, is_radio)
        for first in range(0, len(samples), 7000):
            meter.add_samples([samples[first : first + 7000]])
        meter.add_bursts([start], 100_000)
        assert meter.judge() == pytest.approx(share, abs=0.03)  # 4 deviations, of 3,278 values


def test_interference_is_named_with_its_place(tmp_path):
    hz = Link().codebook.subcarriers[7, 4] * 15e3 + 4e3
    path = recorded(tmp_path, Link(), lambda samples: samples + shift(hz)(np.ones(len(samples))))
    result = rx(path)
    assert result.values == VALUES
    assert all(7 in row["interference_rbs"] and row["confidence"] > 0.99 for row in result.rows)
    assert "interference" in result.errors


def test_refused_bursts_are_told_in_place_of_a_guess(tmp_path):
    bursts, _ = impaired(Link(), [], 6)
    for reason, heard in (
        ("found but refused, because .*samples were lost", np.delete(bursts, slice(7900, 8900), 1)),
        ("found but refused, because .*overlaps them", bursts + 0.9 * np.roll(bursts, 700, axis=1)),
        ("fit no word .*samples were lost", np.delete(bursts, slice(7200, 7800), axis=1)),
    ):
        in_noise(Link(), heard, 25).tofile(tmp_path / "a.cf32")
        result = rx(tmp_path / "a.cf32")
        assert set(result.values) <= {None}
        assert re.search(reason, result.errors), result.errors
        assert "--rate" not in result.errors.splitlines()[-1]


def test_tx_through_a_ramp_agc_and_doppler_is_read_without_any_hint(tmp_path):
    path, link = tmp_path / "a.cf32", Link()
    run("tx", path, "--gap 0.0002 --send", ",".join(map(str, VALUES * 5)))
    bursts, rng = np.fromfile(path, np.complex64).reshape(30, -1), np.random.default_rng(0)
    for effect in ramp(50e-6), moving("tdlc300", 600), agc(20, 100e-6):
        bursts = effect(link, rng, bursts)
    in_noise(link, bursts, 30).tofile(path)
    result = rx(path)
    assert result.values == VALUES * 5
    assert "refused" not in result.errors
    assert "try" not in result.errors
