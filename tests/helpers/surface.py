"""The public surface as a set of lines, and the lines that releases have promised.

`python tests/helpers/surface.py` adds today's lines to the pinned list. Run it at a release.
"""

import importlib
import inspect

import yaml
from command import ROOT
from gnuradio import golaycs
from gnuradio.golaycs import cli

PINNED = ROOT / "tests/data/released/surface.txt"
# Companion resolves this default when it builds a flowgraph; the released examples test it.
UNPINNED_DEFAULTS = {"link"}
SCHEDULER_HOOKS = {"forecast", "general_work", "handle_general_work", "start", "stop"}


def pinned(kind):
    return {line for line in PINNED.read_text().splitlines() if line.startswith(f"{kind} ")}


def lost_fields(name, rows):
    """The released JSON fields of this kind of output that none of the rows has."""
    promised = pinned(f"json {name}")
    assert promised, name
    return promised - {f"json {name} {field}" for row in rows for field in row}


def _arguments(name, function):
    yield f"python {name}()"
    parameters = inspect.signature(function).parameters.values()
    required = [p.name for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
    yield f"python {name}() requires {' '.join(required) or 'nothing'}"
    for place, parameter in enumerate(parameters):
        if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD:
            yield f"python {name}() argument {place} is {parameter.name}"
        if parameter.default is not parameter.empty:
            yield f"python {name}() {parameter.name}={parameter.default!r}"


def python_lines():
    for name in golaycs.__all__:
        thing = getattr(golaycs, name)
        if not callable(thing):
            yield f"python {name} = {thing!r}"
            continue
        yield from _arguments(name, thing)
        ours = [base for base in getattr(thing, "__mro__", ()) if "golaycs" in base.__module__]
        members = {member for base in ours for member in vars(base) if member[0] != "_"}
        for member in members - SCHEDULER_HOOKS:
            value = getattr(thing, member)
            if inspect.isroutine(value) and not inspect.ismethoddescriptor(value):
                yield from _arguments(f"{name}.{member}", value)
            elif getattr(value, "__doc__", None) != "Internal.":
                yield f"python {name}.{member}"


def block_lines():
    for path in (ROOT / "grc").glob("*.block.yml"):
        block = yaml.safe_load(path.read_text())
        start = f"block {block['id']}"
        yield start
        for parameter in block.get("parameters", []):
            own = f"{start} parameter {parameter['id']}"
            yield own
            if parameter["id"] not in UNPINNED_DEFAULTS:
                yield f"{own} default {parameter.get('default')!r}"
            if parameter.get("dtype") == "enum":
                yield from (f"{own} option {option}" for option in parameter["options"])
        for side in "inputs", "outputs":
            ports = block.get(side, [])
            streams = [port for port in ports if port.get("domain") != "message"]
            yield from (f"{start} {side} message {p['id']}" for p in ports if p not in streams)
            for place, port in enumerate(streams):
                yield f"{start} {side} stream {place} {port.get('label')}"


def option_lines():
    for name in cli.COMMANDS:
        yield f"option {name}"
        command = importlib.import_module(f"gnuradio.golaycs.cli.commands.{name}")
        if hasattr(command, "add_options"):
            parser = cli.Parser(name, "")
            command.add_options(parser)
            for option, action in parser._option_string_actions.items():
                yield f"option {name} {option} {'flag' if action.nargs == 0 else 'value'}"
                yield from (f"option {name} {option} {choice}" for choice in action.choices or ())


LINES = {"python": python_lines, "block": block_lines, "option": option_lines}

if __name__ == "__main__":
    lines = {
        *PINNED.read_text().splitlines(),
        *(line for each in LINES.values() for line in each()),
    }
    PINNED.write_text("".join(f"{line}\n" for line in sorted(lines)))
