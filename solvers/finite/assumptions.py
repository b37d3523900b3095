"""What a declaration says about which theory of a young outbreak holds for it."""

from ...theory.declaration.structure import Structure, reachable
from ...theory.declaration.transitions import Transition


def reinfects(structure: Structure) -> bool:
    """Whether a node can be a case twice."""
    carriers, moves = structure.carriers, structure.transitions
    recovered = reachable(carriers, moves) - {*carriers}
    return not reachable(recovered, moves).isdisjoint(carriers)


def leaves_no_trace(structure: Structure) -> bool:
    """Whether an outbreak puts nodes only into cases, and into states that occur without it."""
    reached = reachable(structure.carriers + structure.healthy, structure.transitions)
    return reached & {*structure.resting} <= {*structure.disease_free, *structure.carriers}


def is_like_sis(structure: Structure) -> bool:
    """Whether a node is only ever healthy or a case, and acts on others only by infecting them."""
    case_states = {*structure.carriers} & {*structure.resting}
    has_two_states = len(structure.disease_free) == len(case_states) == 1
    return has_two_states and leaves_no_trace(structure) and not messengers(structure)


def messengers(structure: Structure) -> set[str]:
    """The states that act on their neighbours in another way than by infecting them."""
    found: set[str] = set()
    for move in structure.transitions:
        found |= _acting(move) - set(structure.carriers if move in structure.infections else ())
    return found


def cases_act_alone(structure: Structure) -> bool:
    """Whether only cases act on their neighbours, and no neighbour acts on a case."""
    moves_of_cases = (move for move in structure.transitions if move.source in structure.carriers)
    is_acted_on = any(map(_acting, moves_of_cases))
    return not is_acted_on and messengers(structure) <= {*structure.carriers}


def _acting(move: Transition) -> set[str]:
    """The states of the neighbours that drive it."""
    watched = [(cause.layer, cause.by) for cause in move.causes]
    watched += [(x.layer, x.by) for cause in move.causes for x in cause.observables]
    return {state for layer, states in watched if layer for state in states}
