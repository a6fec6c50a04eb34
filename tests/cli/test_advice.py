"""What `rx` says about a recording that it cannot read as told, and that doing so helps."""

import re

import numpy as np
import pytest
from command import run
from gnuradio import golaycs
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.channel.fading import gaussian

VALUES = [1, 0, 0, 1, 1, 0]


def recorded(folder, link, change=lambda samples: samples):
    samples = change(np.pad(golaycs.modulate(link, VALUES, gap_s=2e-4), 5000))
    path = folder / "a.cf32"
    noise = gaussian(np.random.default_rng(0), len(samples), power=0.04)
    (samples + noise).astype(np.complex64).tofile(path)
    return path


def shift(hz):
    return lambda samples: samples * np.exp(2j * np.pi * hz / 30.72e6 * np.arange(len(samples)))


@pytest.mark.parametrize(
    ("link", "change", "advice"),
    [
        (Link(), shift(3.6e6), r"--offset 3\.6\d*M"),
        (Link(), shift(-5.4e6), r"--offset -5\.4\d*M"),
        (Link(), lambda samples: 1j * samples.conj(), "--swap-iq"),
        (Link(interlace=6), shift(0), "--interlace 6"),
        (Link(rate_hz=19.2e6), shift(0), r"--rate 19\.2M"),
        (Link(pair=7), shift(0), "--pair 7"),
        (Link(scheme="coherent"), shift(0), "--scheme coherent"),
        (Link(layout="adjacent"), shift(0), "--layout adjacent"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_advice_names_the_option_that_reads_the_file(tmp_path, link, change, advice):
    path = recorded(tmp_path, link, change)
    first = run("rx --json --rate 30.72M", path)
    assert set(first.values) <= {None}
    option = re.search(advice, " ".join(first.errors.split()))
    assert option, first.errors
    assert run("rx --json --rate 30.72M", option[0], path).values == VALUES


def test_interference_is_named_with_its_place(tmp_path):
    hz = Link().codebook.subcarriers[7, 4] * 15e3 + 4e3
    path = recorded(tmp_path, Link(), lambda samples: samples + shift(hz)(np.ones(len(samples))))
    result = run("rx --json --rate 30.72M", path)
    assert result.values == VALUES
    assert all(7 in row["interference_rbs"] and row["confidence"] > 0.99 for row in result.rows)
    assert "interference" in result.errors
