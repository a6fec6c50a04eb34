"""ACK/NACK on an interlaced OFDM control channel whose PAPR never exceeds 3.01 dB.

The names in `__all__` are public and stay supported. Everything in the subpackages is internal.
The blocks need GNU Radio, and are listed only where it is installed. The functions need none.
"""

import importlib
from typing import Any

from .phy.waveform.codebook import ACK, DTX, NACK
from .phy.waveform.link import Link
from .support import cures as _cures

__version__ = "1.2.0"
_BLOCKS = [
    "arq_file_source",
    "arq_receiver",
    "arq_sender",
    "burst_framer",
    "burst_sync",
    "channel",
    "coherent_detector",
    "coherent_mapper",
    "error_counter",
    "multibit_detector",
    "multibit_mapper",
    "noncoherent_detector",
    "noncoherent_mapper",
    "ofdm_demodulator",
    "ofdm_modulator",
    "papr_probe",
    "receiver",
    "recording_sink",
    "recording_source",
    "transmitter",
    "two_symbol_detector",
    "two_symbol_mapper",
]
_ARRAYS = ["cubic_metric_db", "detect", "is_golay_pair", "modulate", "pairs", "papr_db"]
_ARRAYS += ["simulate", "subcarriers", "theorem1", "StreamReceiver"]
__all__ = ["ACK", "DTX", "NACK", "Link"]
__all__ += _BLOCKS * _cures.has_gnuradio() + _ARRAYS


def __getattr__(name: str) -> Any:
    """Loads a block on first use, so that `phy` and `study` import without GNU Radio."""
    if name in _ARRAYS:
        return getattr(importlib.import_module(".arrays", __name__), name)
    if name not in _BLOCKS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if not _cures.has_gnuradio():
        raise ImportError(_cures.needs_gnuradio(f"The block {name}"))
    module = name.rpartition("_")[2] if name.endswith(("_mapper", "_detector")) else name
    return getattr(importlib.import_module(f".blocks.{module}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
