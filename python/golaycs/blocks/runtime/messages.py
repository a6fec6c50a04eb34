"""Our PDUs and tags, to and from PMT."""

import itertools
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from ...phy.waveform.codebook import NACK
from ...phy.waveform.link import Link
from ...support.checks import InputError, choice, real, whole
from ...support.times import Time, later

BURST = pmt.intern("golaycs_burst")
SEGMENT = pmt.intern("golaycs_segment")  # a recording's; its value names a `Join`
TX_SOB, TX_EOB, TX_TIME, TX_COMMAND = map(pmt.intern, ("tx_sob", "tx_eob", "tx_time", "tx_command"))
RX_TIME, RX_RATE, RX_FREQ = map(pmt.intern, ("rx_time", "rx_rate", "rx_freq"))
SYSTEM = pmt.intern("system")  # every block's port, on which GNU Radio says that a feeder has ended
END = pmt.cons(pmt.intern("done"), pmt.from_long(1))  # the message that says so

_KEYS = {
    key: pmt.intern(key)
    for key in (
        *("burst", "symbol", "sample", "user", "snr_db", "cfo_hz", "time_s", "samples"),
        *("rx_time", "confidence", "interference_db", "interference_rbs", "expected"),
        *("tx_time", "tx_cfo_hz"),
    )
}
_CHANNEL = pmt.intern("channel")
_TO_PMT: dict[type, Callable[[Any], Any]] = {
    int: pmt.from_long,
    float: pmt.from_double,
    bool: pmt.from_bool,
    # As doubles, since `pmt.to_python` knows no vector of 64-bit integers.
    list: lambda values: pmt.init_f64vector(len(values), values),
    tuple: lambda time: pmt.make_tuple(pmt.from_uint64(time[0]), pmt.from_double(time[1])),
}


def to_dict(fields: Mapping[str, Any], base: Any = pmt.PMT_NIL) -> Any:
    """`base` with those of the fields that travel in PDUs. None is left out."""
    for key, value in fields.items():
        if value is not None and key in _KEYS:
            base = pmt.dict_add(base, _KEYS[key], _TO_PMT[type(value)](value))
    return base


def from_dict(meta: Any) -> dict[str, Any]:
    """The inverse of `to_dict`."""
    fields: dict[str, Any] = {}
    for key, symbol in _KEYS.items():
        value = pmt.dict_ref(meta, symbol, pmt.PMT_NIL)
        if pmt.is_integer(value) or pmt.is_real(value) or pmt.is_bool(value):
            fields[key] = pmt.to_python(value)
        elif pmt.is_f64vector(value):
            fields[key] = [int(n) for n in pmt.f64vector_elements(value)]
        elif pmt.is_tuple(value):
            fields[key] = time_from_pmt(value)
    return fields


def make_pdu(link: Link, meta: Any, values: list[int]) -> Any:
    make = pmt.init_s16vector if link.codebook.wide else pmt.init_u8vector
    return pmt.cons(meta, make(len(values), values))


def bytes_pdu(data: bytes, meta: Any = pmt.PMT_NIL) -> Any:
    return pmt.cons(meta, pmt.init_u8vector(len(data), list(data)))


def read_bytes(message: Any) -> bytes:
    data = pmt.cdr(message) if pmt.is_pair(message) else message
    if not pmt.is_u8vector(data):
        raise InputError("message", "must be a PDU of bytes")
    return bytes(pmt.u8vector_elements(data))


def metadata(message: Any, lone_key: Any) -> Any:
    """The dict of a PDU, or the message if it is one. Anything else goes under `lone_key`."""
    if pmt.is_pair(message) and pmt.is_uniform_vector(pmt.cdr(message)):
        return pmt.car(message)
    if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
        lone_key, message = pmt.car(message), pmt.cdr(message)
    elif pmt.is_dict(message):
        return message
    return pmt.dict_add(pmt.make_dict(), lone_key, message)


def read_number(meta: Any, key: str, default: Any) -> Any:
    """Whatever the field holds, for the caller to check."""
    symbol = pmt.intern(key)
    has_it = pmt.dict_has_key(meta, symbol)
    return pmt.to_python(pmt.dict_ref(meta, symbol, pmt.PMT_NIL)) if has_it else default


def read_time(meta: Any, key: Any) -> Time | None:
    has_it = pmt.dict_has_key(meta, key)
    return time_from_pmt(pmt.dict_ref(meta, key, pmt.PMT_NIL)) if has_it else None


def read_values(link: Link, message: Any) -> tuple[Any, np.ndarray]:
    """(metadata, values) of a PDU, of a widget's pair of a name and a value, or of a lone value."""
    meta, data = (pmt.car(message), pmt.cdr(message)) if pmt.is_pair(message) else (None, message)
    if meta is None or not pmt.is_dict(meta):
        meta = pmt.PMT_NIL
    if pmt.is_u8vector(data):
        if link.codebook.wide:  # 255 would mean a word to us, and perhaps silence to the sender
            raise InputError("PDU", f"must be an s16vector in the {link.scheme} scheme")
        return meta, np.frombuffer(bytes(pmt.u8vector_elements(data)), np.uint8)
    if pmt.is_s16vector(data) and link.codebook.wide:
        return meta, np.array(pmt.s16vector_elements(data), np.int16)
    return meta, np.array([_read_value(link, data)])


def _read_value(link: Link, data: Any) -> int:
    if pmt.is_bool(data):
        return link.ack if pmt.to_bool(data) else NACK
    if pmt.is_symbol(data):
        named = {"ack": link.ack, "nack": NACK, "dtx": link.dtx}
        return named[choice("value", pmt.symbol_to_string(data).lower(), named)]
    if pmt.is_number(data) or pmt.is_uint64(data):
        number = pmt.to_python(data)
        return link.dtx if number == link.dtx else whole("value", number, 0, link.ack)
    vector = "an s16vector" if link.codebook.wide else "a u8vector"
    raise InputError("message", f"must hold {vector}, a number, a bool, or ack, nack or dtx")


def is_heard(block: Any, *ports: Any) -> bool:
    """Whether any of these message outputs is connected."""
    return any(not pmt.is_null(block.message_subscribers(port)) for port in ports)


def discard(block: Any, port: Any) -> int:
    """Drops the messages that wait at an input, and returns how many."""
    count = block.nmsgs(port)
    deque(map(block.delete_head_nowait, itertools.repeat(port, count)), maxlen=0)
    return count


def time_to_pmt(seconds: float | Fraction) -> Any:
    whole, fraction = divmod(seconds, 1)
    return pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(float(fraction)))


def time_from_pmt(value: Any) -> Time:
    """UHD's tuple of whole seconds and a fraction; or a pair of them, or a number of seconds."""
    if pmt.is_tuple(value) and pmt.length(value) == 2:
        parts = pmt.tuple_ref(value, 0), pmt.tuple_ref(value, 1)
    elif pmt.is_pair(value):
        parts = pmt.car(value), pmt.cdr(value)
    else:
        parts = pmt.from_long(0), value
    seconds, fraction = (
        pmt.to_python(part) if pmt.is_number(part) or pmt.is_uint64(part) else None
        for part in parts
    )
    return later((whole("time", seconds, 0, 2**53), 0.0), real("time", fraction, 0, 1e10))


@dataclass(frozen=True)
class BurstTag:
    """What `burst_sync` tells the detectors."""

    fields: dict[str, Any]  # burst, symbol, sample, samples, snr_db, cfo_hz and time_s
    channel: np.ndarray  # flat: antenna by antenna, RB by RB

    def to_pmt(self) -> Any:
        channel = pmt.init_c32vector(self.channel.size, self.channel.ravel().tolist())
        return pmt.dict_add(to_dict(self.fields), _CHANNEL, channel)

    @classmethod
    def from_pmt(cls, value: Any) -> "BurstTag":
        channel = pmt.c32vector_elements(pmt.dict_ref(value, _CHANNEL, pmt.PMT_NIL))
        return cls(from_dict(value), np.array(channel, np.complex64))
