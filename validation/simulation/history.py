"""A record as the table, the tree and the states that a user asks for."""

from typing import TYPE_CHECKING

import numpy as np

from ...networks import Multiplex
from ...theory.declaration.model import Model
from ..engines.binding import Binding
from .attribution import attribution
from .record import Record

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


def event_table(record: Record, model: Model, network: Multiplex) -> "pd.DataFrame":
    import pandas as pd

    found, labels = attribution(record, Binding.of(record.model, network)), _labels(network)
    # Whole numbers stay whole beside a missing value.
    with_gaps = labels.array.astype("Int64" if labels.dtype.kind == "i" else object)
    return pd.DataFrame(
        {
            "replica": record.replicas,
            "time": record.times.astype(np.int64 if model.clock == "discrete" else float),
            "node": labels.array.take(record.nodes),
            "old": pd.Categorical.from_codes(record.origins[record.old], model.states),
            "new": pd.Categorical.from_codes(record.origins[record.new], model.states),
            "by": pd.api.extensions.take(with_gaps, found.nodes, allow_fill=True),
            "layer": pd.Categorical.from_codes(found.layers, record.model.structure.layers),
            "infection": found.infections,
        }
    )


def transmission_tree(
    record: Record, table: "pd.DataFrame", network: Multiplex, replica: int, began: float
) -> "nx.MultiDiGraph":
    import networkx as nx
    import pandas as pd

    tree = nx.MultiDiGraph()
    first = np.isin(record.model.states, record.model.infected)[record.first[replica]]
    tree.add_nodes_from((network.nodes[node] for node in np.flatnonzero(first)), time=began)
    own = table.iloc[record.of_replica(replica)]
    own = own.loc[own["infection"], ["time", "node", "by", "layer"]]
    for time, node, by, layer in zip(*(own[column].tolist() for column in own), strict=True):
        if node not in tree:
            tree.add_node(node, time=time)
        if pd.isna(by) is not True:
            tree.add_edge(by, node, time=time, layer=layer)
    return tree


def states_by_label(
    record: Record, model: Model, network: Multiplex, time: float, replica: int
) -> "pd.Series":
    import pandas as pd

    states = pd.Categorical.from_codes(
        record.origins[record.states_at(time, replica)], model.states
    )
    return pd.Series(states, _labels(network).rename("node"), name="state")


def _labels(network: Multiplex) -> "pd.Index":
    import pandas as pd

    mixed = len(set(map(type, network.nodes))) > 1
    return pd.Index(network.nodes, object if mixed else None, tupleize_cols=False)
