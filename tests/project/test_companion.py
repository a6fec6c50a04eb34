"""Blocks as Companion drops them on an empty canvas, through Companion's own model."""

import contextlib
import importlib.util
import inspect
import sys
import types
import warnings
from pathlib import Path

import pmt
import pytest
from command import ROOT, execute
from flow import finish, pdu, post
from gnuradio import golaycs, gr
from gnuradio.golaycs import Link, companion
from gnuradio.grc.core.platform import Platform

STOCK = "share/gnuradio/grc/blocks"


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        cache = tmp_path_factory.mktemp("companion") / "cache.json"
        patch.setattr("gnuradio.grc.core.Constants.CACHE_FILE", str(cache), raising=False)
        patch.setenv("XDG_CACHE_HOME", str(cache.parent))  # where later releases keep it
        folder = tmp_path_factory.mktemp("blocks")
        # Reading all of the stock block files would take seconds.
        wanted = "options", "variable", "qtgui_range", "blocks_message_debug", "blocks_vector_s*"
        stock = Path(gr.prefix(), STOCK)
        for pattern in *(f"{name}.block.yml" for name in wanted), "*.domain.yml":
            for path in stock.glob(pattern):
                (folder / path.name).symlink_to(path)
        settings = {"version": gr.version(), "prefs": gr.prefs()}
        if "install_prefix" in inspect.signature(Platform.Config).parameters:  # as on conda
            settings["install_prefix"] = gr.prefix()
        platform = Platform(**settings)
        platform.build_library([str(folder), str(ROOT / "grc")])
    return platform


class Canvas:
    def __init__(self, platform):
        self.platform, self.graph = platform, platform.make_flow_graph()
        self.graph.import_data(platform.parse_flow_graph(platform.config.default_flow_graph))
        self.set(self.graph.options_block, id="canvas", generate_options="no_gui")

    def drop(self, key, **settings):
        key = key if key in self.platform.blocks else f"golaycs_{key}"
        count = sum(block.key == key for block in self.graph.blocks)
        return self.set(self.graph.new_block(key), **{"id": f"{key}_{count}"} | settings)

    def set(self, block, **settings):
        for name, value in settings.items():
            block.params[name].set_value(value)
        self.graph.rewrite()
        self.graph.validate()
        return block

    def wire(self, *blocks):
        for before, after in zip(blocks, blocks[1:], strict=False):
            sink = after.get_sink("store") if "debug" in after.key else after.sinks[0]
            self.graph.connect(before.sources[0], sink)

    def build(self, folder):
        self.set(self.graph.options_block)
        assert not self.graph.get_error_messages()
        self.platform.Generator(self.graph, str(folder)).write()
        spec = importlib.util.spec_from_file_location("canvas", folder / "canvas.py")
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            return module.canvas()


@pytest.fixture
def canvas(platform):
    return Canvas(platform)


def complaints(block):
    return [text for text in block.get_error_messages() if "Port is not connected" not in text]


def test_every_block_is_fine_as_dropped_beside_a_link(canvas):
    link = canvas.drop("link")
    for key in [key for key in canvas.platform.blocks if key.startswith("golaycs_")]:
        if key != "golaycs_link":
            family = key.removeprefix("golaycs_").rpartition("_")[0].replace("_", "-")
            canvas.set(
                link, scheme=family if family in link.params["scheme"].options else "noncoherent"
            )
            canvas.set(link, burst_symbols="14" if "arq" in key else "1")
            block = canvas.drop(key)
            assert complaints(block) == ["File: is empty; choose a file."] * ("recording" in key)


@pytest.mark.parametrize("hidden", [False, True])
def test_transmitter_channel_and_receiver_run_once_wired(canvas, tmp_path, hidden):
    link = canvas.drop("link")
    stages = [canvas.drop(key) for key in ("transmitter", "channel", "receiver")]
    canvas.wire(*stages, canvas.drop("blocks_message_debug"))
    if hidden:  # settings that a later choice hides must do nothing
        canvas.set(stages[0], continuous=True, gap_s=1, start_time_s=2)
        for stage in stages:
            canvas.set(stage, radio_rate_hz=2e6)
        canvas.set(link, pair=99, layout="adjacent", burst_symbols=3)
        canvas.set(link, scheme="coherent", sync="none")
    top = canvas.build(tmp_path)
    post(top.golaycs_transmitter_0, [pdu([1, 0])])
    finish(top)
    store = top.blocks_message_debug_0
    assert [pmt.to_python(pmt.cdr(store.get_message(n)))[0] for n in range(2)] == [1, 0]


@pytest.mark.parametrize(
    "middle", [["channel", "ofdm_demodulator"], ["burst_framer", "channel", "burst_sync"]]
)
def test_separate_blocks_run_once_wired(canvas, tmp_path, caplog, middle):
    canvas.drop("link")
    keys = ["noncoherent_mapper", "ofdm_modulator", *middle, "noncoherent_detector"]
    canvas.wire(
        canvas.drop("blocks_vector_source_x", type="byte", vector=[1, 0, 1], repeat=False),
        *map(canvas.drop, keys),
        canvas.drop("blocks_vector_sink_x", type="byte"),
    )
    top = canvas.build(tmp_path)
    finish(top)
    assert list(top.blocks_vector_sink_x_0.data()) == [1, 0, 1]
    assert not caplog.text


def test_default_link_is_the_one_called_link_or_else_the_only_one(canvas):
    block = canvas.drop("transmitter")
    assert complaints(block) == ["Link: add a Golay Link block to the flowgraph."]
    canvas.drop("link")
    second = canvas.drop("link", pair=2)
    assert "golaycs_link_0 or golaycs_link_1" in complaints(block)[0]
    canvas.set(second, id="link")
    assert block.params["link"].get_evaluated() == Link(pair=2)


@pytest.mark.parametrize(
    ("link", "key", "settings", "sentence"),
    [
        ({"rate_hz": 20e6}, None, {}, "set this to 30.72e6, and Radio rate on the blocks to 20e6."),
        ({"rate_hz": 20e6, "sync": "none"}, None, {}, "the nearest is 19995000."),
        ({"preset": "30khz-40mhz"}, None, {}, "Sample rate (Hz): 30.72 MS/s is too narrow"),
        ({"preset": "custom", "rb_count": 14}, None, {}, "the nearest is 12 or 16."),
        ({"pair_set": "absent.csv"}, None, {}, "Pair set: must be table1"),
        ({"pair": "slider"}, None, {}, "Pair: follows slider, but a link cannot change"),
        ({"interlace": "twice"}, None, {}, "Interlace: follows slider"),
        ({}, "coherent_mapper", {}, "Use the Non-coherent Mapper in place of this block"),
        ({"scheme": "coherent"}, "two_symbol_detector", {}, "set the Scheme to Two-Symbol."),
        ({}, "receiver", {"radio_rate_hz": 2e6}, "Radio rate (Hz): 2 MS/s is too narrow"),
        ({"bits": 2}, "transmitter", {"user": 3}, "User: must be a whole number from 0 to 2"),
        ({}, "channel", {"doppler_hz": 2e4}, "Doppler (Hz): must be a number from 0 to 15"),
        ({}, "channel", {"doppler_hz": 5, "profile": "awgn"}, "needs a channel that fades"),
        ({"sync": "none"}, "burst_sync", {}, "set its Synchronisation to"),
    ],
)
def test_a_wrong_setting_turns_one_block_red_with_a_sentence(
    canvas, caplog, link, key, settings, sentence
):
    canvas.drop("variable_qtgui_range", id="slider", value=1)
    canvas.drop("variable", id="twice", value="2 * slider")
    blocks = [canvas.drop("link", **link), canvas.drop(key or "channel", **settings)]
    (text,) = complaints(blocks[bool(key)])
    assert sentence in text
    assert not complaints(blocks[not key])
    assert not caplog.text


def test_a_block_still_turns_red_where_python_shows_no_stack(canvas, monkeypatch):
    monkeypatch.setattr(companion, "inspect", types.SimpleNamespace(currentframe=lambda: None))
    canvas.drop("link")
    assert not complaints(canvas.drop("transmitter", user=5))
    (text,) = complaints(canvas.drop("transmitter", user=6))
    assert "Assertion" in text


@pytest.mark.parametrize("name", sorted(set(companion._RULES) - {"path"}))
def test_companion_refuses_what_the_blocks_refuse(name):
    makers = golaycs.channel, golaycs.transmitter, golaycs.receiver
    make = next(make for make in makers if name in inspect.signature(make).parameters)
    for value in -101, -1, 1e-7, 0.25, 0.26, 6, 9, 17, 301, 3601, 9e5, 2e9, 2e10:
        accepted = False
        with contextlib.suppress(ValueError):
            accepted = bool(make(Link(), **{name: value}))
        assert companion.check({"link": Link(), name: value}) == accepted, value


def test_companion_loads_no_numba():
    code = "import sys, gnuradio.golaycs.companion; assert 'numba' not in sys.modules"
    execute([sys.executable, "-c", code])
