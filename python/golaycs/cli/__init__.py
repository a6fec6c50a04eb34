"""The `gr-golaycs` command. Each subcommand is a module with `add_options` and `run`."""

import importlib
import sys

from .. import __version__
from ..support import cures
from ..support.checks import InputError
from . import endings
from .console import Console, note
from .parser import Parser, option_for

COMMANDS = {
    "loopback": "run transmitters, a channel and a receiver in one flowgraph",
    "tx": "send values to a file or a radio",
    "rx": "read values from recordings or a radio",
    "deliver": "send a file to up to six stations, repeating what is lost",
    "metrics": "PAPR, cubic metric and correlation of each scheme, or a recording",
    "simulate": "error rates against SNR",
    "sets": "search for Golay pairs with low cross-correlation",
    "paper": "reproduce the paper's figures and numbers",
    "grc": "open GNU Radio Companion with the blocks loaded",
    "grcc": "compile a flowgraph to Python with the blocks loaded",
    "register": "make the blocks appear in your ordinary Companion",
    "doctor": "check the installation",
    "compile": "compile the signal processing now, and not on its first use",
    "bench": "measure speed beside GNU Radio's own blocks",
    "test": "run the tests",
}
BAD_INPUT, FAILURE = 2, 1
BROKEN_PIPE = 141  # what a shell reports of a program that SIGPIPE has ended


def main(arguments: list[str] | None = None) -> int:
    endings.hear_signals()
    return endings.leave(_guarded(sys.argv[1:] if arguments is None else arguments))


def _guarded(arguments: list[str]) -> int:
    try:
        return _dispatch(arguments)
    except InputError as error:
        note(f"{option_for(error.subject)}: {error.problem}")
        return BAD_INPUT
    except OSError as error:
        if isinstance(error, BrokenPipeError) and error.filename == "standard output":
            return BROKEN_PIPE  # quietly, as other programs end before `| head`
        where = f"{error.filename}: " if error.filename else ""
        note(f"{where}{error.strerror or error}")
    except ImportError as error:
        if (error.name or "").partition(".")[0] in ("pmt", "gnuradio") and not cures.has_gnuradio():
            note(cures.needs_gnuradio(arguments[0]))
        else:
            note(f"{error}; run gr-golaycs doctor for the cure")
    except RuntimeError as error:
        note(str(error))
    except KeyboardInterrupt:
        endings.ignore_signals()
        note("interrupted")
    return FAILURE


def _dispatch(arguments: list[str]) -> int:
    name = arguments[0] if arguments else "--help"
    if name in ("-h", "--help", "help"):
        print("usage: gr-golaycs COMMAND [options]     (COMMAND --help lists the options)\n")
        print("\n".join(f"  {command:10}{summary}" for command, summary in COMMANDS.items()))
        return 0
    if name == "--version":
        print(f"gr-golaycs {__version__}")
        return 0
    if name not in COMMANDS:
        raise InputError(name, f"is not a command; they are {', '.join(COMMANDS)}")
    command = importlib.import_module(f".commands.{name}", __name__)
    if hasattr(command, "hand_over"):  # to another program, with the arguments as they are
        return command.hand_over(arguments[1:])
    parser = Parser(name, command.__doc__)
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    command.add_options(parser)
    options = parser.read(arguments[1:])
    return command.run(options, Console(options.json)) or 0
