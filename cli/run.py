"""`betac trajectory`, `betac steady-state` and `betac simulate`: one run of a model."""

from argparse import Namespace
from importlib import import_module

from .. import solvers
from ..networks import Multiplex
from .arguments import UsageError
from .model_source import chosen_model
from .network_source import chosen_network
from .output import about, prepare_picture, print_json, require_writable, save_picture
from .state_file import save_state, with_saved_start
from .words import Words


def run(given: Namespace) -> None:
    simulated, timed = given.command == "simulate", given.command != "steady-state"
    home = import_module("..validation", __package__) if simulated else solvers
    function = getattr(home, given.command.replace("-", "_"))
    words = Words(given.words)
    if not simulated and given.method:
        words.add("method", given.method)
    model = chosen_model(given.model, words, given.seed)
    options = words.options(model.parameters, function)
    network = chosen_network(given, words)(given.seed)
    if simulated:
        if not isinstance(network, Multiplex):
            raise UsageError("A simulation needs a network of nodes and edges. Add --nodes N.")
        options |= {"rng": given.seed, "workers": given.workers}
    require_writable(given.save)
    prepare_picture(given.plot)
    found = function(model, network, **with_saved_start(options, network))
    if given.save:
        save_state(found.ending(), given.save)
    if given.json:
        share = found.series if simulated else found.share
        names = ("infected", "aware", *model.states)
        content = {"times": found.times} if timed else {"period": found.period}
        content["shares"] = {name: share(name) for name in names}
        content["final_size"] = None if model.endemic else found.final_size
        print_json(about(model) | {"network": network.fingerprint} | content)
    else:
        print(found)
    if given.plot:
        from ..plots import by_degree, time_series

        save_picture((time_series if timed else by_degree)(found), given.plot)
