"""Run a subcommand, and turn whatever stops it into a message and an exit code."""

import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from ..common.spelling import SPELL_OUT
from .arguments import parse

NO_ANSWER, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141

#: Remedies that the library words for Python, and how the command line spells them.
_SPELLINGS = {
    r'method="([\w-]+)"': r"--method \1",
    r"read\(path, awareness=LAYER, contact=LAYER\)": "--awareness LAYER --contact LAYER",
    r"\b(awareness|contact)=PATH": r"--\1 FILE",
    r'weight=\{"(\w+)": "?(\w+)"?, \.\.\.\}': r"\1.weight=\2",
    r"degrees\.sample\(n\)": "--nodes N",
    r"needs a Multiplex": "needs a network of nodes and edges",
    r"on a Multiplex": "on a network from a file, or with --nodes N",
    r"(?<==\.\.\.), (?=\w+=\.\.\.)": " ",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `betac` with these arguments, by default those of the process. Returns the exit code."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=SPELL_OUT)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            code = _run(sys.argv[1:] if arguments is None else list(arguments))
        sys.stdout.flush()
        return code
    except KeyboardInterrupt:
        return _tell("interrupted", INTERRUPTED)
    except BrokenPipeError:
        # Or Python would complain as it flushes once more on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except (ValueError, OSError) as error:
        return _tell(f"error: {error}", BAD_INPUT)
    except MemoryError:
        return _tell("error: Out of memory. Use a smaller network or grid.", NO_ANSWER)
    except Exception as error:
        # Compiled libraries wrap a Ctrl-C that meets them in errors of their own.
        if isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):
            return _tell("interrupted", INTERRUPTED)
        from ..solvers import ConvergenceError

        if isinstance(error, ConvergenceError):
            return _tell(f"error: {error}", NO_ANSWER)
        raise


def _run(arguments: list[str]) -> int:
    try:
        command, given = parse(arguments)
    except SystemExit as finished:  # After --help or --version.
        return int(finished.code or 0)
    return import_module(f".{command}", __package__).run(given) or 0


def _tell(message: str, code: int = 0) -> int:
    for python, shell in _SPELLINGS.items():
        message = re.sub(python, shell, message)
    print(f"betac: {message}", file=sys.stderr)
    return code


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    _tell(f"warning: {message}")
