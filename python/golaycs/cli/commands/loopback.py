"""Sends values through a simulated channel or one full-duplex radio, and counts the errors."""

import numpy as np

from ...phy.channel.fading import CHANNELS
from ...phy.waveform.link import check_users
from ...support.checks import InputError, whole
from ..console import Console
from ..loopback import simulated
from ..options.channel import add_channel_options
from ..options.link import add_link_options, add_receiver_options, link_for
from ..options.radio import add_duplex_options, check_duplex_options
from ..options.values import MAX_VALUES
from ..parser import Options, Parser, decibels, hertz, integer

# The simulator's options and their defaults. The parser leaves None for those that are not given.
_SIMULATED = {
    "snr": 10.0,
    "channel": "tdla30",
    "cfo": 0.0,
    "doppler": 0.0,
    "interferer": None,
    "antenna_gains": (),
}


def add_options(parser: Parser) -> None:
    add = parser.add_argument
    add("--count", metavar="N", type=integer, default=200, help="values per user and gain (200)")
    add("--antennas", metavar="N", type=integer, help="1 to 8 (default 2, or 1 on a radio)")
    add("--seed", metavar="N", type=integer, default=0, help="of values, fading and noise")
    add = parser.add_argument_group("simulated channel").add_argument
    add("--snr", metavar="DB", type=decibels, help="per subcarrier (default 10)")
    add("--channel", help=f"{', '.join(CHANNELS)} (default tdla30)")
    add("--cfo", metavar="HZ", type=hertz, help="frequency offset (default 0)")
    add_channel_options(add)
    parser.set_defaults(**dict.fromkeys(_SIMULATED))
    add_duplex_options(parser)
    add_link_options(parser)
    add_receiver_options(parser)


def run(options: Options, console: Console) -> None:
    for name, default in _SIMULATED.items():
        if getattr(options, name) is None:
            setattr(options, name, default)
        elif options.radio is not None:
            raise InputError(name, "is for the simulated channel, and cannot go with --radio")
    check_duplex_options(options)
    link, rate_hz = link_for(options)
    users = list(check_users(link, options.user or [0]))
    count = whole("count", options.count, 1, MAX_VALUES)
    seed = whole("seed", options.seed, 0, 2**53)
    rng, book = np.random.default_rng([seed, 1 << 16]), link.codebook
    sent = rng.integers(book.value_count, size=(len(users), count), dtype=book.value_type)
    if options.radio:
        from ..loopback import measured

        measured.Sweep(options, console, link, users, sent).run()
    else:
        options.antennas = 2 if options.antennas is None else options.antennas
        simulated.run(options, console, link, rate_hz, users, sent)
