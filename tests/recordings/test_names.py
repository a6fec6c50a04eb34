"""The sample rate in a file's name."""

import random

import pytest
from gnuradio.golaycs.recordings.names import rates_in_name


@pytest.mark.parametrize(
    ("name", "rates_hz"),
    [
        ("gqrx_20260101_120000_2450000000_20000000_fc.raw", [20e6]),
        ("g001_433.92M_250k.cu8", [250e3]),
        ("x_2450M_30.72Msps.cs16", [30.72e6]),
        ("x_30,72Msps (1).cs16", [30.72e6]),
        ("x_30p72Msps.cs16", [30.72e6]),
        ("x_2450M.cs8", []),
        ("take_2.cf32", []),
        ("x_0k.cf32", []),
        ("USRP-20260101_120000-2_45GHz-19_2MSps-20MHz.complex", [19.2e6]),
        ("HackRF-20260101_120000-433_920MHz-19_200MSps-500KHz.complex16s", [19.2e6]),
        ("20260101_120001_18Msps.cs8", [18e6]),
        ("take_2_20MSps.complex", [20e6]),
        ("garden-19_2MSps.cf32", [19.2e6, 2e6]),
        ("take_2_18Msps.cs8", [18e6, 2.18e6]),
        ("from_25Msps_to_20Msps.cs8", [25e6, 20e6]),
    ],
)
def test_rates_in_the_name(name, rates_hz):
    assert rates_in_name(name) == rates_hz


def urh_number(value):
    """Three decimals less their closing zeros, with `_` for the point, and K, M or G."""
    power = (len(str(value)) - 1) // 3
    return f"{value / 1000**power:g}".replace(".", "_") + " KMG"[power]


@pytest.mark.parametrize("seed", [0])
def test_any_name_by_universal_radio_hacker(seed):
    rng = random.Random(seed)
    for _ in range(500):
        frequency, rate, width = (rng.randint(1, 999_999) for _ in range(3))
        rate = max(round(rate, -rng.randrange(5)), 1000) * 1000
        device = rng.choice(["USRP", "RTL-SDR", "AirSpy R2", "BladeRF"])
        name = f"{device}-20260101_{rng.randrange(235959):06}-{urh_number(frequency * 1000)}Hz"
        name += f"-{urh_number(rate)}Sps" + rng.choice(["", f"-{urh_number(width * 1000)}Hz"])
        assert rates_in_name(name + rng.choice([".complex", ".complex16s", ".cs8"])) == [rate]


@pytest.mark.parametrize("seed", [0, 5, 6])
def test_any_name_gives_usable_rates_or_none(seed):
    rng, found = random.Random(seed), 0
    parts = [
        *"_-., 019kMp٣²\u017f\u212a\udcff\n",
        "sps",
        "MSps",
        "Hz-",
        "9" * 320,
        "gqrx_1_1_1_",
        "_fc",
    ]
    for _ in range(3000):
        rates = rates_in_name("".join(rng.choices(parts, k=rng.randrange(12))))
        assert all(0 < rate < float("inf") for rate in rates)
        found += bool(rates)
    assert found
