"""Our PDUs and tags, to and from PMT."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt

BURST = pmt.intern("golaycs_burst")
TX_SOB, TX_EOB, TX_TIME = map(pmt.intern, ("tx_sob", "tx_eob", "tx_time"))
RX_TIME, RX_RATE = map(pmt.intern, ("rx_time", "rx_rate"))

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


def time_to_pmt(seconds: float) -> Any:
    whole, fraction = divmod(seconds, 1)
    return pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(fraction))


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
