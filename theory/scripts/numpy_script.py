"""The equations as a Python script that needs only NumPy."""

import keyword
from string import Template

from .listing import Listing, spelt
from .spelling import ELEMENTARY, Spelling
from .translation import Translation

_RUN = {
    "discrete": '''def run(p, network, duration, parameters=PARAMETERS):
    """The states after so many steps."""
    for t in range(duration):
        p = change(t, p, network, parameters)
    return p''',
    "continuous": '''def run(p, network, duration, parameters=PARAMETERS, dt=0.01):
    """The states after this time, by Runge and Kutta's rule. Make dt smaller for fast rates."""
    steps = math.ceil(duration / dt)
    for t in np.arange(steps) * (dt := duration / max(steps, 1)):
        first = change(t, p, network, parameters)
        second = change(t + dt / 2, p + dt / 2 * first, network, parameters)
        third = change(t + dt / 2, p + dt / 2 * second, network, parameters)
        fourth = change(t + dt, p + dt * third, network, parameters)
        p = p + dt / 6 * (first + 2 * second + 2 * third + fourth)
    return p''',
}
_THRESHOLD = Template('''def threshold(p, network, parameters=PARAMETERS):
    """The $sought at which a tiny infection begins to grow in the disease-free state p."""

    def rate(value, tilt=0):
        return growth_rate(p, network, completed(parameters) | {"$sought": value}, tilt)

    low, high = 1e-12, 1e-3
    if (below := rate(low)) > 0:
        return 0.0
    while (above := rate(high)) <= 0:
        low, below, high = high, above, 4 * high
        if high > 1e6:
            return np.inf
    halve = False  # Bisection takes turns with the secant between the ends.
    while (width := high - low) > 1e-7 * high:
        middle = low + width * (0.5 if halve else np.clip(below / (below - above), 0.001, 0.999))
        if (found := rate(middle)) > 0:
            high, above = middle, found
        else:
            low, below = middle, found
        halve = not halve
    if not rate(0.9999 * low, tilt=9) < 0 < rate(1.0001 * high, tilt=9):
        raise ArithmeticError("$unsure")
    return float(low + width * below / (below - above))


def growth_rate(p, network, parameters, tilt=0):
    """The rate at which a tiny infection grows. `tilt` makes its start uneven.

    Its size is imaginary, so the imaginary part of the change is the linearised equations.
    """
    unset = [name for name, value in parameters.items() if value is None]
    parameters = parameters | dict.fromkeys(unset, np.nan)

    def linearised(cases):
        q = np.zeros(np.shape(p), complex)
        q[:, $healthy] = np.asarray(p)[:, $healthy]
        q[:, $infected] = 1e-100j * cases.reshape(len(p), -1)
        q[:, $first] += 1 - q.sum(axis=1)
        infected = ${mean}change(0, q, network, parameters)[:, $infected].ravel()
        if not np.isfinite(infected).all():
            raise ValueError(f"{' or '.join(unset) or 'A rate'} has no value.")
        if infected.real.max() > 1e-12:
            raise ValueError("Infection needs no infected node, so there is no threshold.")
        return infected.imag * 1e100$less_cases

    ones = np.ones(len(p) * len($infected))
    uniform = linearised(ones)  # Added and taken away, so that no number of cases is negative.
    start = 1 + tilt * np.cos(np.arange(len(ones))) ** 2
    return largest_eigenvalue(lambda cases: linearised(ones + cases) - uniform, start)''')
_LIBRARY = '''
def largest_eigenvalue(times, vector):
    """That of the largest real part, from products with the matrix, by Arnoldi's iteration."""
    for restart in range(200):
        size = min(20 + 10 * restart, 150, len(vector))
        basis, small = [vector / np.linalg.norm(vector)] * np.eye(size, 1), np.zeros((size, size))
        for n in range(size):
            vector = times(basis[n])
            for _ in range(2):
                small[:, n] += (parts := basis @ vector)
                vector = vector - parts @ basis
            rest, rounding = np.linalg.norm(vector), 1e-13 * np.abs(small).max()
            if rest <= rounding or n + 1 == size:
                break
            small[n + 1, n], basis[n + 1] = rest, vector / rest
        values, vectors = np.linalg.eig(small[: n + 1, : n + 1])
        best = values.real.argmax()
        if rest * abs(vectors[n, best]) <= max(rounding, 1e-5 * abs(values[best])):
            # Less its error, so that rounding alone makes nothing grow.
            return values[best].real - rounding * np.linalg.norm(np.linalg.pinv(vectors)[best])
        vector = vectors[:, best].real @ basis[: n + 1]
    raise ArithmeticError("The growth rate of the infection did not converge.")

def over_counts(layer, outcomes, term):
    """The mean of term(i, *counts) at each node i, over the states of its neighbours."""
    found = 0 * sum_over(layer, outcomes[0][1])
    for i, slots, counts in by_degree(layer, outcomes):
        law = 1.0 * (sum(counts) == 0)
        for e in slots:
            law = law + sum(at(x, e) * (moved(law, adds, slots) - law) for adds, x in outcomes)
        found[i] = np.where(law != 0, law * term(i[:, None], *counts), 0).sum(axis=-1)
    return found

def over_actors(layer, outcomes, rate, only_one):
    """The mean of the sum of rate(e, *counts) over the edges e of the first count.

    With only_one, the chance that any acts. The counts in the rate run along an axis of their own.
    """
    found = 0 * sum_over(layer, outcomes[0][1])
    for i, slots, counts in by_degree(layer, outcomes):
        law, mean = 1.0 * (sum(counts) == 0), np.zeros((1, counts[0].size, counts[0].size))
        for e in slots[..., None]:
            own = rate(e, *counts[..., None])
            gain = np.where(np.isfinite(own), own, 0) * (law - only_one * mean)
            after = [moved(mean + adds[0] * gain, adds, slots) for adds, _ in outcomes]
            mean = mean + sum(at(x, e) * (y - mean) for (_, x), y in zip(outcomes, after))
            law = law + sum(at(x, e) * (moved(law, adds, slots) - law) for adds, x in outcomes)
        found[i] = np.trace(mean, axis1=1, axis2=2)
    return found

def by_degree(layer, outcomes):
    """For each degree: its nodes, their first, second... edges, and all possible counts.

    An outcome is what a neighbour adds to each count, and the chance of that on each edge.
    """
    degree, order = np.bincount(layer.i, minlength=layer.size), np.argsort(layer.i)
    for k in np.unique(degree):
        i, kinds = np.flatnonzero(degree == k), len(outcomes[0][0])
        slots = order[np.cumsum(degree)[i] - k + np.arange(k)[:, None]]
        yield i, slots[..., None], np.indices([k + 1] * kinds, float).reshape(kinds, -1)

def moved(law, adds, slots):
    """The chances of the counts, after a neighbour has added to them."""
    return np.roll(law, np.polyval(adds, len(slots) + 1), axis=-1)

def over_trials(size, kinds, term):
    """The mean of term(i, *counts). A kind is a number of trials, and each count's chance."""
    i, law, counts = np.arange(size), np.ones(size), []
    for trials, *chances in kinds:
        left = np.broadcast_to(trials, size)[i].astype(int)
        logs = np.array([math.lgamma(n + 1) for n in range(left.max() + 1)])
        for chance in chances:
            row, n = np.nonzero(np.arange(len(logs)) <= left[:, None])
            i, left, counts = i[row], left[row] - n, [x[row] for x in counts] + [1.0 * n]
            law = law[row] * np.exp(logs[left + n] - logs[left] - logs[n]) * at(chance, i) ** n
        law = law * at(1 - sum(chances), i) ** left
    return sum_over(SimpleNamespace(i=i, size=size), np.where(law != 0, law * term(i, *counts), 0))

def over_senders(sent, columns, term):
    """For each i, the sum over j of sent[j] term(i, j). Senders alike in the columns are one."""
    table = np.broadcast_arrays(sent.real, *columns)[1:]
    _, j, kind = np.unique(table, axis=1, return_index=True, return_inverse=True)
    totals = sum_over(SimpleNamespace(i=kind.ravel(), size=len(j)), sent)
    return np.sum(term(np.arange(len(sent))[:, None], j) * totals, axis=-1)

def other_members(layer, factors):
    """For each member of each group, the product over the other members."""
    zero = factors == 0
    groups = SimpleNamespace(i=layer.j, size=layer.matrix.shape[0])
    others = product_over(groups, factors + zero)[layer.j] / (factors + zero)
    return others * (sum_over(groups, zero)[layer.j] == zero)

def sum_over(layer, terms):
    """The sum over each node's edges."""
    total = np.zeros(layer.size, np.result_type(terms, float))
    np.add.at(total, layer.i, terms)
    return total

def product_over(layer, factors):
    """The product over each node's edges."""
    product = np.ones(layer.size, np.result_type(factors, float))
    np.multiply.at(product, layer.i, factors)
    return product

def together(*layers):
    return edges(sum(abs(1.0 * layer.matrix) for layer in layers))

def edges(matrix):
    """A layer as a list of edges, each from a sender j to a receiver i."""
    j, i = matrix.nonzero()
    return SimpleNamespace(j=j, i=i, size=matrix.shape[1], matrix=matrix)

def entries(layer, along):
    """The layer's weights on the edges of `along`."""
    return np.asarray(layer.matrix[along.j, along.i], float).ravel() if len(along.i) else 0.0

def snapshot(matrices, t):
    return matrices[t % len(matrices)]

def at(values, nodes):
    return values[nodes] if np.ndim(values) else values

def cases(*parts):
    """The value after the first condition that holds, or else the last part."""
    return np.select([np.asarray(test, bool) for test in parts[:-1:2]], parts[1::2], parts[-1])

def greatest(*values):
    return -least(*(-value for value in values))

def least(first, *others):
    for other in others:
        first = np.where(actual(other - first) < 0, other, first)
    return first

def actual(x):
    """With the tiny infection that the imaginary part stands for."""
    return np.real(x) + np.imag(x)

def nonzero(x):
    """A divisor with which 0/0 is 0."""
    return np.where(x == 0, 1e-40, x)

def value_of(parameters, name):
    """A number, or an array with one for each node."""
    if parameters[name] is None:
        raise ValueError(f"{name} has no value. Give it one in `parameters`.")
    return np.asarray(parameters[name], float)

def completed(parameters):
    """The defaults, with these values in their place."""
    given = {OTHER_NAMES.get(name, name): value for name, value in parameters.items()}
    if unknown := [name for name in given if name not in PARAMETERS]:
        raise ValueError(f"There is no parameter {unknown[0]!r}. Use {', '.join(PARAMETERS)}.")
    return PARAMETERS | given
'''
_CALLS = {name: f"np.{name}({{}})" for name in f"{ELEMENTARY} sum min max".split()} | {
    "Abs": "np.abs({})",
    "ceiling": "np.ceil({})",
    "Mod": "np.mod({})",
    "Min": "least({})",
    "Max": "greatest({})",
    "Pi": "np.pi",
    "Exp1": "np.e",
    "Infinity": "np.inf",
    "NaN": "np.nan",
    "list": "[{}]",
    "row": "[{}]",
    "rows": "len({})",
    "parameter": 'value_of(parameters, "{}")',
    "field": 'network["{}"]',
    "column": "np.asarray({}, float)",
}
_OPERATORS = {"And": "&", "Or": "|"} | {sign: sign for sign in ("==", "!=", "<", "<=", ">", ">=")}

SPELLING = Spelling(
    {name: (code, ", ") for name, code in _CALLS.items()}
    | {name: ("({})", f" {sign} ") for name, sign in _OPERATORS.items()}
    | {"function": ("lambda {}", ": ")},
    _LIBRARY,
    f"{' '.join(keyword.kwlist)} np math t p network parameters n_sites P change threshold run "
    "SimpleNamespace PARAMETERS value_of edges sender receiver linked sum_over product_over ratio "
    "step choose multinomial sum_to over_counts largest_eigenvalue int len float",
)


def script(listing: Listing) -> str:
    discrete = listing.model.clock == "discrete"
    what = "The states at step t + 1" if discrete else "The derivative of the states in time"
    parts = [_function("change", what, listing.motion), _RUN[listing.model.clock]]
    if listing.averaged:
        parts.append(_function("mean_change", "The change at the mean rates", listing.averaged))
    if listing.sought:
        parts.append(_THRESHOLD.substitute(listing.blanks(0)))
    code = "\n\n\n".join(parts + SPELLING.needed_by("".join(parts)))
    about = "\n".join(listing.about()).replace("these fields", "these keys")
    imports = "import math\n" * ("math." in code)
    imports += "from types import SimpleNamespace\n" * ("SimpleNamespace" in code)
    keys, defaults = listing.fields.parameters, listing.defaults
    values = "".join(f'    "{keys[name]}": {spelt(x, "None")},\n' for name, x in defaults.items())
    note = "# Give a value in place of each None.\n" * (None in defaults.values())
    others = {name: key for name, key in keys.items() if name not in keys.values()}
    return (
        f'"""{about}\n"""\n\n{imports}\nimport numpy as np\n\n'.replace("\n\n\n", "\n\n")
        + f"{note}PARAMETERS = {{\n{values}}}\nOTHER_NAMES = {others!a}\n\n\n{code}\n"
    )


def _function(name: str, what: str, body: Translation) -> str:
    lines = [
        f'"""{what}."""',
        "parameters = completed(parameters)",
        f"{', '.join(map(str, body.shares.values()))} = np.transpose(p)",
        *(f"{variable} = {SPELLING.code(value)}" for variable, value in body.assignments()),
        "return np.column_stack(np.broadcast_arrays(",
        *(f"    {SPELLING.code(column)}," for column in body.results),
        "))",
    ]
    head = f'@np.errstate(all="ignore")\ndef {name}(t, p, network, parameters=PARAMETERS):'
    return "\n    ".join([head, *lines])
