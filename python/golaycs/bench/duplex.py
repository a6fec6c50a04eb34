"""The speed of `loopback --radio`: both directions at once, with noise in place of the radio."""

import numpy as np
from gnuradio import blocks, gr

from ..blocks.loop_receiver import loop_receiver
from ..blocks.loop_sender import loop_sender
from ..blocks.runtime.base import RADIO_BUFFER_SAMPLES
from ..phy.bursts.framing import USRP_LEAD_IN_S
from ..phy.channel.fading import gaussian
from ..phy.channel.propagation import noise_per_sample
from ..phy.ofdm import DEFAULT_AMPLITUDE
from ..phy.waveform.link import Link
from . import signals
from .throughput import _rate

_BURSTS = 200_000  # more than the fastest computer gets through


def both_ways(seconds: float) -> dict[str, float]:
    link, top, adder = Link(), gr.top_block(), blocks.add_cc()
    sender = loop_sender(link, [0], DEFAULT_AMPLITUDE, USRP_LEAD_IN_S, link.rate_hz, False)
    listener = loop_receiver(link, [0], 1, link.rate_hz)
    power = noise_per_sample(link, signals.SNR_DB, DEFAULT_AMPLITUDE, link.rate_hz)
    noise = blocks.vector_source_c(gaussian(np.random.default_rng(0), 1 << 18, power=power), True)
    noise.set_min_output_buffer(0, RADIO_BUFFER_SAMPLES)
    top.connect(sender, adder, listener)
    top.connect(noise, (adder, 1))
    times_s = sender.send(signals.values(link, _BURSTS).reshape(-1, 1, 1), 0.0, None)
    rate = _rate(top, lambda: listener.sample_count, seconds)
    due = np.searchsorted(times_s, (listener.sample_count - listener.length) / link.rate_hz)
    return rate | {"read": len(listener.take.bursts) / max(int(due), 1)}
