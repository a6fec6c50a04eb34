"""Memory over a long run of bursts, from mapper to PDU."""

import time

from gnuradio import blocks, gr

from ..blocks.burst_framer import burst_framer
from ..blocks.mapper import noncoherent_mapper
from ..blocks.ofdm_modulator import ofdm_modulator
from ..phy.waveform.link import MAX_BURST_SYMBOLS, Link
from . import signals
from .process import peak_mb
from .throughput import CountingReceiver


def soak(symbols: int) -> dict[str, float]:
    """The time and the peak memory after a tenth of the symbols, and after all."""
    link = Link(burst_symbols=MAX_BURST_SYMBOLS)
    top, counter = gr.top_block(), CountingReceiver(link)
    stages = noncoherent_mapper(link), ofdm_modulator(link), burst_framer(link, gap_s=0), counter
    top.connect(blocks.vector_source_b(signals.values(link, 1000).tolist(), True), *stages)
    top.start()
    began, marks = time.perf_counter(), {}
    for name, count in ("tenth", symbols // 10), ("all", symbols):
        while counter.symbols < count:
            time.sleep(0.01)
            if error := next(filter(None, (stage.error for stage in stages)), None):
                raise error
        marks[f"{name}_s"] = time.perf_counter() - began
        marks[f"{name}_mb"] = peak_mb()
    top.stop()
    top.wait()
    return marks
