"""The subcommands and their flags."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable
from difflib import get_close_matches
from typing import NoReturn

#: The commands that make one run of a model.
RUNS = ("steady-state", "trajectory", "simulate")
#: The commands for the questions that follow a threshold.
QUESTIONS = ("reproduction", "sensitivity", "continuation", "best-nodes")
SWEPT = ("threshold", "steady-state", "simulate", "simulated-threshold", *QUESTIONS)

_SUMMARIES = {
    "models": "list the built-in models, or show one model's transitions",
    "methods": "list the theories, and what each can take",
    "derive": "derive a model's equations and threshold, as text or LaTeX",
    "threshold": "solve for the epidemic threshold",
    "steady-state": "solve for the state at rest, or an outbreak's final size",
    "trajectory": "follow a theory's equations through time",
    "simulate": "simulate the model on a network",
    "reproduction": "give R0 and the early growth rate",
    "sensitivity": "rank the parameters, nodes or edges that move a result",
    "continuation": "follow the steady states through folds, with their stability",
    "best-nodes": "choose whom to inform, protect or isolate first",
    "check": "set every analytic threshold beside a simulated one",
    "info": "describe a network, and what was done to read it",
    "sweep": "run over a grid of parameters",
    "validate": "measure the accuracy of every method for every built-in model",
}
_EXAMPLES = {
    "models": "betac models lacs strict=true --plot lacs.pdf",
    "derive": "betac derive heterogeneous_response --latex",
    "threshold": "betac threshold uau_sis lam=0.15 delta=0.6 mu=0.4 gamma=0 --regular 6",
    "methods": "betac methods",
    "steady-state": "betac steady-state sir beta=0.2 mu=0.5 start=I:0.01,R:0.3 --regular 6",
    "trajectory": "betac trajectory sir beta=0.2 mu=0.5 duration=30 --regular 6 --plot sir.pdf",
    "simulate": "betac simulate sir beta=0.2 mu=0.5 start=I:@ann --contact edges.txt",
    "reproduction": "betac reproduction sir beta=0.2 mu=0.5 --regular 6",
    "sensitivity": "betac sensitivity sis mu=0.4 by_node=mu --contact edges.txt",
    "continuation": "betac continuation sais kappa=0.5 gamma=0.3 mu=1 between=0:1 --regular 4",
    "best-nodes": "betac best-nodes sis mu=0.4 count=10 change=beta:0 --contact edges.txt",
    "check": "betac check sis mu=0.4 --contact edges.txt tolerance=0.1 --exit-code",
    "info": "betac info layers.edges --awareness 2 --contact 1",
    "sweep": "betac sweep steady-state sis beta=0:0.3:31 mu=0.2,0.4 --regular 6 --output sis.csv",
    "validate": "betac validate --quick",
}
_OPTIONS = {
    "derive": "closure",
    "threshold": "parameter, closure, infected, aware, start, by_class, digits, form",
    "steady-state": "infected, aware, start, closure, form",
    "trajectory": "duration, points, infected, aware, start, closure, form",
    "simulate": "duration, points, replicas, burn_in, infected, aware, start",
    "reproduction": "closure, form",
    "sensitivity": "of, by_node, by_edge, parameter, closure, form",
    "continuation": "parameter, between, closure",
    "best-nodes": "count, change, parameter",
    "check": "tolerance, precision, parameter, closure, protocol,\n"
    "prevalence, claims, search, duration, infected, aware",
    "sweep": "those of the function, such as replicas and duration",
}
_MODEL = "a built-in model, or FILE.py:NAME for your own"
_WORDS = "parameters, as in lam=0.15, lambda=0.15 or λ=0.15, and options, as in clock=continuous"


class UsageError(ValueError):
    """The command line is faulty."""


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


def parse(arguments: list[str]) -> tuple[str, Namespace]:
    if not arguments or arguments[0] not in _SUMMARIES:
        _without_command(arguments)
    command = arguments[0]
    options = f"options as NAME=VALUE: {_OPTIONS[command]}\n\n" if command in _OPTIONS else ""
    parser = _Parser(
        f"betac {command}",
        usage="%(prog)s " + _usage(command),
        description=f"{_SUMMARIES[command][0].upper()}{_SUMMARIES[command][1:]}.",
        epilog=f"{options}example:\n  {_EXAMPLES[command]}",
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    _add_own(parser, command)
    if command in ("derive", "threshold", "check", "info", "sweep", *RUNS, *QUESTIONS):
        _add_network(parser)
    # argparse's subparsers cannot mix words and flags in any order.
    given, unknown = parser.parse_known_intermixed_args(arguments[1:])
    if unknown:
        flag = unknown[0].partition("=")[0]
        near = get_close_matches(flag, parser._option_string_actions, 1, 0.8)
        word = f"Parameters and options are written like {flag.lstrip('-')}=VALUE"
        parser.error(f"there is no {flag}. " + (f"The nearest is {near[0]}" if near else word))
    given.command = command
    if command in QUESTIONS:
        return "analysis", given
    return "run" if command in RUNS else command.replace("-", "_"), given


def _usage(command: str) -> str:
    return {
        "models": "[MODEL [NAME=VALUE ...]] [flags]",
        "derive": "MODEL [NAME=VALUE ...] [NETWORK] [flags]",
        "methods": "[flags]",
        "info": "NETWORK [flags]",
        "sweep": "FUNCTION MODEL NAME=VALUES ... NETWORK [flags]",
        "validate": "[MODEL ...] [flags]",
    }.get(command, "MODEL NAME=VALUE ... NETWORK [flags]")


def _without_command(arguments: list[str]) -> NoReturn:
    if arguments[:1] == ["--version"]:
        from importlib.metadata import version

        print(f"betac {version('betac')}")
    elif not arguments or arguments[0] in ("-h", "--help", "help"):
        print("usage: betac COMMAND ... | --version\n")
        print("Epidemic thresholds on networks with an awareness layer and a contact layer.\n")
        print("\n".join(f"  {name:<14}{summary}" for name, summary in _SUMMARIES.items()))
        print(f"\nEach command has a --help. Try:\n  {_EXAMPLES['threshold']}")
    else:
        near = "".join(
            f"Did you mean {n}? " for n in get_close_matches(arguments[0], _SUMMARIES, 1)
        )
        raise UsageError(
            f"There is no command {arguments[0]!r}. {near}Choose from: {', '.join(_SUMMARIES)}."
        )
    raise SystemExit(0)


def _add_own(parser: ArgumentParser, command: str) -> None:
    add = parser.add_argument
    if command == "sweep":
        add("function", metavar="FUNCTION", choices=SWEPT, help=", ".join(SWEPT))
    if command not in ("info", "validate", "methods"):
        add("model", metavar="MODEL", nargs="?", help=_MODEL)
    if command not in ("validate", "methods"):
        axes = "; an axis is FIRST:LAST:COUNT, FIRST:LAST:COUNT:log or A,B,C" * (command == "sweep")
        words = "options of the network" if command == "info" else _WORDS + axes
        add("words", metavar="NAME=VALUE", nargs="*", default=[], help=words)
    theories = {"derive", "threshold", "check", "sweep", *RUNS, *QUESTIONS}
    if command in theories - {"simulate", "best-nodes"}:
        several = "; several with commas" * (command in ("check", "sweep"))
        add("--method", help=f"the theory to use; `betac methods` lists them{several}")
    if command == "derive":
        add("--latex", action="store_true", help="print LaTeX, for a manuscript with amsmath")
        add("--standalone", action="store_true", help="print a whole LaTeX document")
        add("--export", metavar="FILE", help="write a NumPy script (.py) or a MATLAB function (.m)")
    if command == "check":
        add("--exit-code", action="store_true", help="exit with 3 if it differs, 4 if inconclusive")
    if command == "sweep":
        add("--output", metavar="FILE", help="save as .nc or .csv, in place of printing the table")
        add("--checkpoint", metavar="FILE", help="keep finished points here, and resume from them")
        add("--draws", metavar="N", type=_whole(1), help="repeat on N freshly drawn networks")
        add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    if command == "validate":
        add("models", metavar="MODEL", nargs="*", default=[], help="only these built-in models")
        add("--quick", action="store_true", help="small networks and wide intervals")
        add("--output", metavar="FILE", help="write the accuracy tables as Markdown")
    if command in RUNS:
        add(
            "--save", metavar="FILE", help="keep the last state, so that start=FILE goes on from it"
        )
    if command in ("check", "sweep", "validate", "simulate"):
        add("--workers", metavar="N", type=_whole(1), help="cores to use (default: all)")
    if command not in ("models", "methods", "derive"):
        add("--seed", metavar="N", type=_whole(0), default=0, help="of all chance (default: 0)")
    pictures = {
        "steady-state": "the infected share by degree",
        "trajectory": "the shares over time",
        "simulate": "the shares over time",
        "models": "the model's state diagram",
        "derive": "the probability trees, or in continuous time the state diagram",
        "reproduction": "an outbreak beside its exponential growth",
        "sensitivity": "the ranked bars",
        "continuation": "the bifurcation diagram",
        "best-nodes": "the threshold for each way of choosing",
        "check": "the simulated peak, with each theory marked",
        "sweep": "the curves, or a phase diagram",
    }
    if command in pictures:
        add("--plot", metavar="FILE", help=f"draw {pictures[command]} (.png, .pdf, .svg)")
    add("--json", action="store_true", help="print JSON")


def _add_network(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(
        "NETWORK",
        "One of: FILE --awareness LAYER --contact LAYER; --awareness FILE --contact FILE;\n"
        "--degrees FILE; or a generator. Files take the options columns, header, delimiter,\n"
        "comments, encoding, sheet, format, skip, zeros and missing, as NAME=VALUE, or as\n"
        "contact.NAME=VALUE for one layer. A parameter may be a table by node, as in mu=FILE.\n"
        "Likewise, weight=true and directed=true keep weights and directions, and a list of\n"
        "timed contacts takes weight=count, weight=duration, or window=1h for snapshots.",
    ).add_argument
    add("--awareness", metavar="LAYER", help="its name or number in FILE, or a file of its own")
    add("--contact", metavar="LAYER", help="likewise")
    for flag, source, meaning in (
        (
            "--layer",
            "LAYER",
            "a further layer, as --contact; NAME alone draws it from the generator",
        ),
        ("--groups", "FILE", "a file of groups; or a mean degree, for random groups of size="),
        ("--triangles", "LAYER", "a group for each triangle of that layer"),
        (
            "--activity",
            "A",
            "activity-driven, with links=; A is a number, or a file of one by node",
        ),
    ):
        add(flag, metavar=f"NAME={source}", action="append", help=meaning)
    add("--complete", action="store_true", help="copy nodes of one layer only to the other")
    add("--degrees", metavar="FILE", help="a table of k1, k2 and optionally a weight")
    add("--power-law", metavar="EXPONENT", type=float, help="with low= or mean=, high=, coupling=")
    add("--regular", metavar="K", type=_whole(0), help="every node has K neighbours on each layer")
    add("--erdos-renyi", metavar="MEAN", type=float, help="Erdős-Rényi layers of this mean degree")
    add("--ring", action="store_true", help="the same ring on both layers")
    add(
        "--nodes", metavar="N", type=_whole(1), help="draw N nodes, in place of using degrees alone"
    )
    add("--identical", action="store_true", help="give awareness the contact layer's edges")
    add("--extra-links", metavar="N", type=_whole(0), help="the same, and N random edges more")


def _whole(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        try:
            number = int(text) if text.isdecimal() else float(text)
            if number == int(number) >= least:
                return int(number)
        except (ValueError, OverflowError):
            pass
        raise ArgumentTypeError(f"give a whole number of at least {least}, not {text!r}")

    return convert
