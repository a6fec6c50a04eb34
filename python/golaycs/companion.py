"""What the block files call while Companion shows a flowgraph. It loads no Numba, to stay quick.

The code that Companion generates calls `the_link`, so that name and this module's must stay.
"""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from .arq.polls import window_of
from .arq.timing import check_delay
from .phy.channel.interferers import antenna_gains, parse_interferers
from .phy.channel.movement import check_doppler
from .phy.waveform.link import (
    PRESET_FIELDS,
    Link,
    check_rate,
    check_user,
    check_users,
    is_whole_fft,
    max_cfo_limit_hz,
    unused_fields,
)
from .support.checks import InputError, real, whole

Values = Mapping[str, Any]  # a block's evaluated parameters, or a flowgraph's variables

_LINK_FIELDS = (
    *("scheme", "bits", "rate_hz", "interlace", "sync", "burst_symbols", "pair_set", "pair"),
    *("layout", "gap_subcarriers", "prefix", "rolloff_samples"),
)
_DEFAULT_RATE_HZ = 30.72e6
_FAMILY_LABELS = {
    "noncoherent": "Non-coherent",
    "coherent": "Coherent",
    "two-symbol": "Two-Symbol",
    "multibit": "Multibit",
}
_FOR_BURSTS = ("gap_s", "radio_rate_hz", "start_time_s", "max_cfo_hz")  # hidden for bare symbols


def the_link(variables: Values) -> Link | None:
    """A block's default link: the one called `link`, or else the flowgraph's only one."""
    if isinstance(variables.get("link"), Link):
        return variables["link"]
    links = {value for value in variables.values() if isinstance(value, Link)}
    return links.pop() if len(links) == 1 else None


def link_value(values: Values) -> Link:
    """The Link block's value. One that is red gets a stand-in, so that no other block is."""
    try:
        return _link(values)
    except (InputError, OSError):
        return Link(scheme=str(values["scheme"]), sync=str(values["sync"]))


def check_link(values: Values) -> bool:
    """The Link block's assertion."""
    block = _block_being_checked()
    problems = list(_live_fields(block)) if block else []
    try:
        _link(values)
    except InputError as error:
        problems = problems or [_with_advice(error, values)]
    except OSError as error:
        problems.append(InputError("pair_set", str(error)))
    return _report(block, problems)


def check(values: Values, family: str | None = None, bursts: bool = False) -> bool:
    """Any other block's assertion. It may need a `family` of schemes, or a link with `bursts`."""
    block = _block_being_checked()
    return _report(block, list(_problems(block, values, family, bursts)))


def check_arq(values: Values) -> bool:
    """The ARQ blocks' assertion."""
    block, link = _block_being_checked(), values["link"]
    if not isinstance(link, Link):
        return _report(block, [_no_link(block)])
    try:
        window_of(link)
        whole("station", values.get("station", 0), 0, link.user_count - 1)
        stations = whole("stations", values.get("stations", 1), 1, link.user_count)
        if values["delay_s"] is not None:
            check_delay(link, values["delay_s"])
        elif stations > 1:
            raise InputError(
                "delay_s", "set one, such as 0.05; several stations must answer at once"
            )
    except InputError as error:
        return _report(block, [error])
    return True


def _link(values: Values) -> Link:
    fields = {name: values[name] for name in _LINK_FIELDS}
    fields = {name: str(v) if isinstance(v, str) else v for name, v in fields.items()}
    preset = str(values["preset"])
    bare = Link(scheme=fields["scheme"], sync=fields["sync"])
    if bare.family == "multibit":
        fields["bits"] = values["word_bits"]
    for name in unused_fields(bare):
        del fields[name]  # it is hidden
    if fields["scheme"] == "two-symbol":
        del fields["bits"]
    if (preset, fields["rate_hz"]) == ("narrow", _DEFAULT_RATE_HZ):
        del fields["rate_hz"]
    if preset == "custom":
        return Link(**fields, **{name: values[name] for name in PRESET_FIELDS})
    return Link.preset(preset, **fields)


def _with_advice(error: InputError, values: Values) -> InputError:
    """A rate that suits a radio but not the link belongs in another field."""
    if error.subject != "rate_hz":
        return error
    try:
        link = _link({**values, "rate_hz": None, "rolloff_samples": 0})
        rate_hz = check_rate(link, values["rate_hz"])
    except InputError:
        return error
    if is_whole_fft(link, rate_hz) or link.sync == "none":
        return InputError(error.subject, error.problem.partition(" (")[0])
    return InputError(
        error.subject,
        f"must be a multiple of the subcarrier spacing. For a radio at {rate_hz / 1e6:g} MS/s, "
        f"set this to {link.rate_hz / 1e6:g}e6, "
        f"and Radio rate on the blocks to {rate_hz / 1e6:g}e6",
    )


def _live_fields(block: Any) -> Iterator[InputError]:
    """The Link's fields that follow a widget, directly or through other variables."""
    variables = {b.name: b for b in block.parent_flowgraph.iter_enabled_blocks() if b.is_variable}

    def widgets(text: str, seen: frozenset[str]) -> Iterator[str]:
        unquoted = re.sub(r"'[^']*'|\"[^\"]*\"", "", text)
        for name in sorted(set(re.findall(r"(?<![\w.])\w+", unquoted)) & variables.keys() - seen):
            variable = variables[name]
            if re.match(r"variable_qtgui_(?!label)|variable_function_probe", variable.key):
                yield name
            elif "value" in variable.params:
                yield from widgets(variable.params["value"].value, seen | {name})

    for name in (*_LINK_FIELDS, *PRESET_FIELDS, "word_bits"):
        param = block.params[name]
        if not param.is_enum() and param.hide != "all":
            for widget in widgets(param.value, frozenset()):
                yield InputError(
                    name,
                    f"follows {widget}, but a link cannot change while the flowgraph runs. "
                    "Use a number, a Variable or a Parameter",
                )
                break


def _path(link: Link | None, value: Any) -> None:
    if not value:
        raise InputError("path", "is empty; choose a file")


def _between(check_number: Callable[..., Any], low: float, high: float) -> Callable[..., Any]:
    return lambda link, value: check_number("", value, low, high)


# The blocks' own limits, by parameter. A test holds the two together.
_RULES: dict[str, Callable[[Any, Any], Any]] = {
    "user": check_user,
    "users": check_users,
    "antennas": _between(whole, 1, 8),
    "transmitters": _between(whole, 1, 16),
    "seed": _between(whole, 0, 2**53),
    "amplitude": _between(real, 1e-9, 1e9),
    "snr_db": _between(real, -100, 300),
    "dtx_to_ack": _between(real, 1e-6, 0.25),
    "gap_s": _between(real, 0, 3600),
    "start_time_s": _between(real, 0, 1e10),
    "radio_rate_hz": partial(check_rate, name="radio_rate_hz"),
    "max_cfo_hz": lambda link, value: real("", value, 0, max_cfo_limit_hz(link)),
    "path": _path,
    "interferers": parse_interferers,
}


def _problems(block: Any, values: Values, family: str | None, bursts: bool) -> Iterator[InputError]:
    link = values.get("link")
    if "link" in values and not isinstance(link, Link):
        yield _no_link(block)
        return
    if link and family not in (None, link.family):
        kind = "Mapper" if "user" in values else "Detector"
        yield InputError(
            "link",
            f"its Scheme is {link.scheme}. Use the {_FAMILY_LABELS[link.family]} {kind} in place "
            f"of this block, or set the Scheme to {_FAMILY_LABELS[family or link.family]}",
        )
    hidden = set(_FOR_BURSTS if link and link.sync == "none" else ())
    if bursts and hidden:
        yield InputError("link", 'set its Synchronisation to "Bursts with preamble" for this block')
    hidden |= {"start_time_s"} if values.get("continuous") else set()
    rules = _RULES | {  # these two depend on another parameter too
        "antenna_gains_db": lambda link, gains_db: antenna_gains(gains_db, values["antennas"]),
        "doppler_hz": lambda link, hz: check_doppler(link, str(values["profile"]), hz),
    }
    for name, rule in rules.items():
        if name not in hidden and values.get(name) is not None:
            try:
                rule(link, values[name])
            except InputError as error:
                yield InputError(name, error.problem)


def _no_link(block: Any) -> InputError:
    others = block.parent_flowgraph.iter_enabled_blocks() if block else ()
    names = sorted(other.name for other in others if other.key == "golaycs_link")
    if not names:
        return InputError("link", "add a Golay Link block to the flowgraph")
    return InputError("link", f"enter the ID of a Golay Link block: {' or '.join(names)}")


def _block_being_checked() -> Any:
    """Companion's object for the block. An assertion is not given it, but its caller has it."""
    frame = inspect.currentframe()
    while frame:
        owner = frame.f_locals.get("self")
        if getattr(type(owner), "is_block", False) and hasattr(owner, "add_error_message"):
            return owner
        frame = frame.f_back
    return None


def _report(block: Any, problems: list[InputError]) -> bool:
    """Turns the block red with sentences. A failed assertion would show only its own code."""
    if block is None:
        return not problems
    for problem in problems:
        param = block.params.get(problem.subject)
        block.add_error_message(f"{param.name if param else problem.subject}: {problem.problem}.")
    return True
