"""The options that describe a link, which are the same on every command."""

import dataclasses
import functools
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from ...phy.detection.detector import DEFAULT_DETECTOR, DEFAULT_DTX_TO_ACK, DETECTORS
from ...phy.waveform.link import (
    PRESET_FIELDS,
    PRESETS,
    SCHEMES,
    Link,
    check_rate,
    is_whole_fft,
    unused_fields,
)
from ...phy.waveform.pair_tables import NAMED_SETS
from ...support.checks import InputError, UnusedWarning
from ..console import note
from ..parser import Options, Parser, fraction, hertz, integer, integers, option_for


def add_link_options(parser: Parser) -> None:
    add = parser.add_argument_group("link").add_argument
    add("--scheme", help=f"{', '.join(SCHEMES)} (default noncoherent)")
    add(
        "--bits",
        type=integer,
        help="bits per value: 1 (default) or 2; 4 for two-symbol; 3 to 11 for multibit",
    )
    add("--user", type=integers, help="user, from 0 (default); a comma list when receiving")
    add("--pair", type=integer, help="the pair or base sequence, from 1 (default)")
    add("--pair-set", metavar="SET", help=f"{', '.join(NAMED_SETS)} or a CSV file (default table1)")
    add("--layout", help="halves (default) or adjacent")
    add("--interlace", type=integer, help="0 to 9 (default 4)")
    add("--rate", dest="rate_hz", metavar="HZ", type=hertz, help="sample rate (default 30.72M)")
    add("--sync", help="preamble (default), or none for bare symbols")
    add("--burst-symbols", metavar="N", type=integer, help="values per burst: 1 (default) to 14")
    add = parser.add_argument_group("other grids").add_argument
    add("--preset", help=", ".join(PRESETS))
    add("--spacing", dest="spacing_hz", metavar="HZ", type=hertz, help="default 15k")
    add("--rb-count", metavar="N", type=integer, help="resource blocks (default 10)")
    add("--null-subcarriers", metavar="N", type=integer, help="between the RBs (default 108)")
    add("--gap-subcarriers", metavar="N", type=integer, help="more in the middle (default 0)")
    add("--prefix", help="fixed (default), or nr for NR's slot pattern")
    add("--rolloff", dest="rolloff_samples", metavar="SAMPLES", type=integer, help="default 0")


def add_detector_options(parser: Parser) -> Callable[..., object]:
    add = parser.add_argument_group("receiver").add_argument
    add("--dtx-to-ack", metavar="P", type=fraction, default=DEFAULT_DTX_TO_ACK, help="default 0.01")
    add("--detector", default=DEFAULT_DETECTOR, help=f"{' (default) or '.join(DETECTORS)}")
    return add


def add_receiver_options(parser: Parser) -> None:
    add = add_detector_options(parser)
    add("--max-cfo", metavar="HZ", type=hertz, help="frequency offset searched (default 250k)")


def receiver_settings(options: Options, link: Link) -> dict[str, Any]:
    """The receiver's arguments from those options."""
    settings = {"dtx_to_ack": options.dtx_to_ack, "detector": options.detector}
    if link.sync == "preamble":
        return settings | {"max_cfo_hz": options.max_cfo}
    if options.max_cfo is not None:
        note("--max-cfo: has no effect on bare symbols")
    return settings


def link_for(
    options: Options, rate_hz: float | None = None, stored: Mapping[str, Any] | None = None
) -> tuple[Link, float]:
    """The link, and the sample rate on the air. Options override a recording's `stored` fields.

    Bursts can go out at a rate at which a symbol is no whole number of samples. The link then
    keeps its default rate.
    """
    given = {
        f.name: v for f in dataclasses.fields(Link) if (v := getattr(options, f.name)) is not None
    }
    rate_hz = options.rate_hz if rate_hz is None else rate_hz
    given.pop("rate_hz", None)
    make: Callable[..., Link] = Link
    if options.preset is not None:
        make = functools.partial(Link.preset, options.preset)  # which may bring its own rate
        preset = Link.preset(options.preset)
        given = {name: getattr(preset, name) for name in PRESET_FIELDS} | given
    fields = dict(stored or {})
    for name, value in given.items():
        if fields.get(name, value) != value and name != "pair_set":
            note(f"the recording says {name} {fields[name]}, but {option_for(name)} says {value}")
    fields |= given
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnusedWarning)  # in favour of a note that names the option
        link, rate_hz = _link_at(make, fields, rate_hz)
    for name, when in unused_fields(link).items():
        if given.get(name, getattr(Link, name)) != getattr(Link, name):
            note(f"{option_for(name)}: has no effect {when}")
    return link, rate_hz


def _link_at(
    make: Callable[..., Link], fields: dict[str, Any], rate_hz: float | None
) -> tuple[Link, float]:
    unwindowed: dict[str, Any] = fields | {"rolloff_samples": 0}  # its limit depends on the rate
    link = make(**unwindowed)
    if rate_hz is None:
        return make(**fields), link.rate_hz
    rate_hz = check_rate(link, rate_hz)
    if link.sync == "none" or (is_whole_fft(link, rate_hz) and "rate_hz" not in fields):
        fields["rate_hz"] = rate_hz
    return make(**fields), rate_hz


def radio_rate(link: Link, rate_hz: float) -> float | None:
    """The blocks' `radio_rate_hz` for this rate."""
    return None if rate_hz == link.rate_hz else rate_hz


def one_user(options: Options) -> int:
    if options.user and len(options.user) > 1:
        raise InputError("user", "takes one user here, not a list")
    return options.user[0] if options.user else 0
