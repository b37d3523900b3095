"""What a script reads from its network and its parameters, and under which keys."""

import sympy as sp

from ...common.features import Feature
from ..algebra.names import layer_mark
from ..declaration.acts import act_of
from ..declaration.attributes import attribute_behind, attribute_of, extremes
from ..equations import quantities as types
from ..equations.program import Program
from ..equations.request import Request
from ..printing.terminal import one_line
from .spelling import Names, Spelling
from .terms import call

#: An input, or the name of a layer.
Source = types.Input | str


class Fields:
    """`described` has the meaning of each key of the network that has been read."""

    def __init__(
        self,
        program: Program,
        request: Request,
        by_degree: bool,
        parameters: tuple[str, ...],
        spelling: Spelling,
    ):
        self.request, self.by_degree = request, by_degree
        self.keys, self.names = Names(spelling.taken.split()), Names(spelling.reserved)
        self.parameters = {name: self.keys.of(types.Parameter(name), name) for name in parameters}
        self.described: dict[str, str] = {}
        # A degree keeps its key if a kind of link is spelt alike.
        for given in program.inputs.values():
            if isinstance(given, types.NodeAttribute) and attribute_of(given.symbol):
                self.keys.of(given, self._described(given)[0])

    def read(self, source: Source, assignments: dict[str, sp.Expr]) -> sp.Symbol:
        """Its variable, which is added to the assignments."""
        text, value = self._value(source, assignments)
        name = "P" if source == types.ClassShare() else self.names.of(source, text)
        assignments.setdefault(name, value)
        return sp.Symbol(name)

    def _value(self, source: Source, assignments: dict[str, sp.Expr]) -> tuple[str, sp.Expr]:
        match source:
            case types.Parameter(name):
                return name, call("parameter", sp.Symbol(self.parameters[name]))
            case types.SiteCount():
                return "N", call("rows", sp.Symbol("p"))
            case types.ClassShare() if not self.by_degree:
                return "P", 1 / call("rows", sp.Symbol("p"))
            case types.NodeAttribute(symbol) if not attribute_of(symbol):
                attribute = attribute_behind(symbol)
                end = "min" if symbol == extremes(attribute)[0] else "max"
                values = self.read(types.NodeAttribute(attribute), assignments)
                return f"{values}_{end}", call(end, values)
        text, meaning = self._described(source)
        if isinstance(source, types.NodeAttribute) and not self.by_degree:
            measure, layer = attribute_of(source.symbol) or ("", "")
            changing = {Feature.ACTIVITY, Feature.SNAPSHOTS} & self.request.features_of(layer)
            if measure == "degree" and not changing:
                return text, call("sum_over", self.read(layer, assignments), 1)
        key = "P" if source == types.ClassShare() else self.keys.of(source, text)
        self.described[key] = meaning
        field = call("field", sp.Symbol(key))
        if not isinstance(source, str):
            return text, call("column", field)
        changes = Feature.SNAPSHOTS in self.request.features_of(source)
        return text, call("edges", call("snapshot", field, sp.Symbol("t")) if changes else field)

    def _described(self, source: Source) -> tuple[str, str]:
        """Its symbol as the terminal prints it, and its meaning."""
        if isinstance(source, str):
            return source, self._layer(source)
        if isinstance(source, types.LinksOfKind):
            marks = ",".join(sorted(map(layer_mark, source.on)))
            on, off = (" and ".join(sorted(x)) for x in (source.on, source.among - source.on))
            meaning = f"the number of a node's links that lie on {on}" + f", not on {off}" * bool(
                off
            )
            return one_line(f"k_{{[{marks}]}}"), meaning
        layer = getattr(source, "layer", "")
        match source:
            case types.NodeAttribute(symbol):
                measure, layer = attribute_of(symbol) or ("", "")
                name, meaning = (
                    ("c_{@}", "a node's core index")
                    if measure == "core"
                    else ("k_{@}", self._degree(layer))
                )
            case types.OutDegree():
                name, meaning = r"k_{@}^{\mathrm{out}}", "the number of arcs out of a node"
            case types.Activity():
                name, meaning = "a_{@}", "the chance that a node is active in a step"
            case types.LinksPerActivation():
                name, meaning = "m_{@}", "the number of links that an active node makes"
            case types.GroupCount(_, size):
                name, meaning = f"g_{{@,{size}}}", f"the number of a node's groups of {size}"
            case _:
                return "P", "the share of all nodes that is in each class"
        return one_line(name.replace("@", layer_mark(layer))), f"{meaning}, on the {layer} layer"

    def _degree(self, layer: str) -> str:
        features = self.request.features_of(layer)
        if Feature.GROUPS in features:
            return "the number of a node's groups"
        if Feature.SNAPSHOTS in features:
            return "a node's neighbours in all steps together"
        if Feature.ACTIVITY in features:
            return "a node's mean degree in a step"
        return (
            "the number of arcs into a node"
            if Feature.DIRECTIONS in features
            else "a node's degree"
        )

    def _layer(self, layer: str) -> str:
        features = self.request.features_of(layer)
        if Feature.GROUPS in features or layer in grouped_layers(self.request):
            return "a matrix, dense or sparse; entry (g, i) is not 0 if the group g holds node i"
        form = "a list with a matrix for each step" if Feature.SNAPSHOTS in features else "a matrix"
        entry = "the weight with which" if Feature.WEIGHTS in features else "not 0 if"
        return f"{form}, dense or sparse; entry (j, i) is {entry} node j acts on node i"


def grouped_layers(request: Request) -> list[str]:
    causes = request.structure.causes
    return sorted({str(cause.layer) for cause in causes if act_of(cause).in_groups})
