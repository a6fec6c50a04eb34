"""NumPy's .npy files. Its own loader checks the header, and the samples then stream from there."""

import os
import warnings
from typing import BinaryIO

import numpy as np

from ..phy.detection.detector import MAX_ANTENNAS
from ..support.checks import InputError
from .recording import Recording
from .sample_formats import SIGMF_FORMATS

_MAX_HEADER_BYTES = 10_000  # NumPy's own limit, which it applies only after reading the header
_CURE = "in Python, x.astype('complex64').tofile('take.cf32') saves complex samples x"


def read_npy(name: str, file: BinaryIO) -> Recording:
    """Complex samples, with an axis for antennas or without; or real ones with an axis for I, Q."""
    head = file.read(12)
    try:
        if int.from_bytes(head[8 : 10 if head[6:7] == b"\1" else 12], "little") > _MAX_HEADER_BYTES:
            raise ValueError
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            array = np.load(name, mmap_mode="r", allow_pickle=False)
    except Exception:  # its parser raises half a dozen kinds
        raise InputError(name, "is a NumPy file that is cut off, damaged or pickled") from None
    is_complex = array.dtype.kind == "c"
    part = array.real.dtype
    stored = next((each for each in SIGMF_FORMATS.values() if each.dtype == part), None)
    shape = [size for size in array.shape if size != 1]
    across = min(shape) if len(shape) == 2 else 1
    if not (stored and len(shape) <= 2 and (across <= MAX_ANTENNAS if is_complex else across == 2)):
        raise InputError(
            name,
            f"is a NumPy array of {array.dtype.name} with the shape {array.shape}, which is not "
            f"I and Q for up to {MAX_ANTENNAS} antennas; {_CURE}",
        )
    if not array.size:
        raise InputError(name, "is an empty NumPy array")
    end = array.offset + array.nbytes
    recording = Recording(name, name, stored, np.array([(array.offset, array.nbytes)]))
    recording.channels = across if is_complex else 1
    if across > 1 and (shape[0] < shape[1]) == array.flags.c_contiguous:
        recording.planes = tuple(range(array.offset, end, array.nbytes // across))
    if rest := os.path.getsize(name) - end:
        recording.notes.append(f"{name}: {rest} bytes follow the first array, and were not read")
    return recording
