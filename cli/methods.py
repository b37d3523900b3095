"""`betac methods`."""

from argparse import Namespace

from ..common.display import text_table
from ..solvers.methods.base import solvers
from ..theory.methods.registry import support_rows
from .output import print_json


def run(given: Namespace) -> None:
    if given.json:
        return print_json({method.name: sorted(method.features) for method in solvers()})
    print(text_table(support_rows()))
    if special := [method.name for method in solvers() if not method.general]:
        print(f"\nFor special networks there are also: {', '.join(special)}.")
