"""Our PDUs and tags, to and from PMT."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from ..phy.waveform.codebook import NACK
from ..phy.waveform.link import Link
from ..support.checks import InputError, choice, whole

BURST = pmt.intern("golaycs_burst")
SEGMENT = pmt.intern("golaycs_segment")  # a recording's; its value names a `Join`
TX_SOB, TX_EOB, TX_TIME, TX_COMMAND = map(pmt.intern, ("tx_sob", "tx_eob", "tx_time", "tx_command"))
RX_TIME, RX_RATE, RX_FREQ = map(pmt.intern, ("rx_time", "rx_rate", "rx_freq"))
ACK_PORT, NACK_PORT = map(pmt.intern, ("ack", "nack"))

_KEYS = {
    key: pmt.intern(key)
    for key in ("burst", "symbol", "sample", "user", "snr_db", "cfo_hz", "time_s", "samples")
}
_CHANNEL = pmt.intern("channel")


def to_dict(fields: Mapping[str, Any], base: Any = pmt.PMT_NIL) -> Any:
    """`base` with these fields, which are ints, floats or lists of ints; None is left out."""
    for key, value in fields.items():
        if isinstance(value, float):
            base = pmt.dict_add(base, _KEYS[key], pmt.from_double(value))
        elif isinstance(value, list):  # as doubles, since `pmt.to_python` knows no 64-bit integers
            base = pmt.dict_add(base, _KEYS[key], pmt.init_f64vector(len(value), value))
        elif value is not None:
            base = pmt.dict_add(base, _KEYS[key], pmt.from_long(value))
    return base


def from_dict(meta: Any) -> dict[str, Any]:
    """The inverse of `to_dict`."""
    fields = {}
    for key, symbol in _KEYS.items():
        value = pmt.dict_ref(meta, symbol, pmt.PMT_NIL)
        if pmt.is_integer(value):
            fields[key] = pmt.to_long(value)
        elif pmt.is_real(value):
            fields[key] = pmt.to_double(value)
        elif pmt.is_f64vector(value):
            fields[key] = [int(n) for n in pmt.f64vector_elements(value)]
    return fields


def make_pdu(meta: Any, values: list[int]) -> Any:
    return pmt.cons(meta, pmt.init_u8vector(len(values), values))


def read_values(link: Link, message: Any) -> tuple[Any, np.ndarray]:
    """(metadata, values) of a PDU, of a widget's pair of a name and a value, or of a lone value."""
    meta, data = (pmt.car(message), pmt.cdr(message)) if pmt.is_pair(message) else (None, message)
    if meta is None or not pmt.is_dict(meta):
        meta = pmt.PMT_NIL
    if pmt.is_u8vector(data):
        return meta, np.frombuffer(bytes(pmt.u8vector_elements(data)), np.uint8)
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
    raise InputError("message", "must hold a u8vector, a number, a bool, or ack, nack or dtx")


def publish_answers(block: Any, link: Link, fields: Mapping[str, Any], values: list[int]) -> None:
    """A message for each value but DTX: on `ack` if all its bits are set, else on `nack`.

    It is a pair of the metadata and True, which is what lights a stock LED.
    """
    message = pmt.cons(to_dict(fields), pmt.PMT_T)
    for value in values:
        if value != link.dtx:
            block.message_port_pub(ACK_PORT if value == link.ack else NACK_PORT, message)


def is_heard(block: Any, *ports: Any) -> bool:
    """Whether any of these message outputs is connected."""
    return any(not pmt.is_null(block.message_subscribers(port)) for port in ports)


def time_to_pmt(seconds: float | Fraction) -> Any:
    whole, fraction = divmod(seconds, 1)
    return pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(float(fraction)))


def time_from_pmt(value: Any) -> tuple[int, float]:
    """UHD's form of a time: whole seconds and a fraction."""
    return pmt.to_uint64(pmt.tuple_ref(value, 0)), pmt.to_double(pmt.tuple_ref(value, 1))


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
