"""Imports point one way, between folders and between files."""

import ast
import graphlib
import sys

from command import ROOT, execute

PACKAGE = ROOT / "python/golaycs"
# From the top down: a folder imports only from itself and from those after it.
WITH_GNURADIO = [
    "cli/commands",
    "cli/rx",
    "cli/tx",
    "cli/loopback",
    "cli/running",
    "cli/options",
    "cli/installation",
    "cli",
    "bench",
    "radios",
    "blocks",
    "blocks/runtime",
]
WITHOUT_GNURADIO = [
    "arrays.py",
    "study/figures",
    "study/delivery",
    "study/simulation",
    "study/sets",
    "study/metrics",
    "study",
    "measure",
    "arq",
    "recordings",
    "phy/reports.py",
    "phy/receiver.py",
    "phy/bursts",
    "phy/bursts/kernels",
    "phy/bursts/model.py",
    "phy/bursts/preamble.py",
    "phy/detection",
    "phy/detection/kernels",
    "phy/detection/model",
    "phy/channel",
    "phy",
    "phy/waveform",
    "phy/jit",
    "phy/dsp",
    "support",
]
LAYERS = WITH_GNURADIO + WITHOUT_GNURADIO
FILES = [path for path in PACKAGE.rglob("*.py") if path.parent != PACKAGE or path.name in LAYERS]


def layer(path):
    own, folder = (place.relative_to(PACKAGE).as_posix() for place in (path, path.parent))
    return LAYERS.index(own if own in LAYERS else folder)


def imported(path):
    """Our files that this one imports, at its top or inside a function."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in node.names:
                options = source.with_suffix(".py"), source / f"{name.name}.py"
                yield from (option for option in options if option in FILES)


def test_each_folder_imports_only_from_those_below_it():
    edges = [(path, other) for path in FILES for other in imported(path)]
    assert len(edges) > len(FILES)
    assert not [(path, other) for path, other in edges if layer(other) < layer(path)]


def test_files_import_each_other_in_no_circle():
    graph = {path: set(imported(path)) for path in FILES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(FILES)


def test_each_folder_states_its_subject():
    for folder in {path.parent for path in FILES}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text())), folder


def test_lower_folders_import_without_gnuradio():
    modules = [
        ".".join(["golaycs", *path.relative_to(PACKAGE).with_suffix("").parts])
        for path in FILES
        if layer(path) >= len(WITH_GNURADIO) and path.stem != "__init__"
    ]
    code = "import sys; sys.modules.update(gnuradio=None, pmt=None); import " + ", ".join(modules)
    assert not execute([sys.executable, "-c", code], env={"PYTHONPATH": str(PACKAGE.parent)}).errors


def test_nothing_is_stored_in_a_threads_state():
    """Python 3.13 crashes if an array is freed while a thread of GNU Radio's is torn down."""
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            name = getattr(node, "attr", None) or getattr(node, "name", None)
            assert name not in ("local", "ContextVar"), path
