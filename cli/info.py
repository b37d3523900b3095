"""`betac info`."""

from argparse import Namespace

from .network_source import chosen_network
from .output import print_json
from .words import Words


def run(given: Namespace) -> None:
    network = chosen_network(given, Words(given.words))(given.seed)
    if given.json:
        print_json(network.summary() | {"fingerprint": network.fingerprint})
    else:
        print(network)
