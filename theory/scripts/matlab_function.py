"""The equations as one MATLAB function, which runs in Octave too."""

from string import Template

from .listing import Listing, spelt
from .spelling import ELEMENTARY, Spelling
from .translation import Translation

_THRESHOLD = Template("""function value = crossing(p, network, parameters)
% The $sought at which a tiny infection begins to grow.
tilted = @(value, tilt) growth_rate(p, network, setfield(parameters, '$sought', value), tilt);
rate = @(value) tilted(value, 0);
low = 1e-12;
high = 1e-3;
if rate(low) > 0, value = 0; return; end
while rate(high) <= 0
    low = high;
    high = 4 * high;
    if high > 1e6, value = Inf; return; end
end
value = fzero(rate, [low, high], optimset('TolX', 1e-12 * high));
if tilted(0.9999 * value, 9) > 0 || tilted(1.0001 * value, 9) < 0
    error('$unsure');
end
end

function rate = growth_rate(p, network, parameters, tilt)
% The rate at which a tiny infection grows. tilt makes its start uneven.
% One case everywhere is added and taken away, so that no number of cases is negative.
one = ones(size(p, 1) * numel($infected), 1);
uniform = linearised(one, p, network, parameters);
product = @(cases) linearised(one + cases, p, network, parameters) - uniform;
rate = largest_eigenvalue(product, 1 + tilt * cos(1:numel(one))'.^2);
end

function y = linearised(cases, p, network, parameters)
% The infection is tiny and imaginary, so the imaginary part of the change is linear in it.
q = zeros(size(p));
q(:, $healthy) = p(:, $healthy);
q(:, $infected) = 1e-100i * reshape(cases, size(p, 1), []);
q(:, $first) = q(:, $first) + 1 - sum(q, 2);
q = ${mean}motion(0, q, network, parameters);
y = reshape(q(:, $infected), [], 1);
if ~all(isfinite(y)), error('A parameter or a rate has no value.'); end
if max(real(y)) > 1e-12, error('Infection needs no infected node, so there is no threshold.'); end
y = imag(y) * 1e100$less_cases;
end""")
_LIBRARY = """
function value = largest_eigenvalue(product, vector)
% That of the largest real part, from products with the matrix, by Arnoldi's iteration.
for restart = 0:199
    steps = min([20 + 10 * restart, 150, numel(vector)]);
    basis = vector / norm(vector) * eye(1, steps);
    small = zeros(steps);
    for n = 1:steps
        vector = product(basis(:, n));
        for twice = 1:2
            parts = basis' * vector;
            small(:, n) = small(:, n) + parts;
            vector = vector - basis * parts;
        end
        rest = norm(vector);
        rounding = 1e-13 * max(abs(small(:)));
        if rest <= rounding || n == steps, break; end
        small(n + 1, n) = rest;
        basis(:, n + 1) = vector / rest;
    end
    [vectors, values] = eig(small(1:n, 1:n));
    [value, best] = max(real(diag(values)));
    if rest * abs(vectors(n, best)) <= max(rounding, 1e-5 * abs(value))
        % Less its error, so that rounding alone makes nothing grow.
        left = pinv(vectors);
        value = value - rounding * norm(left(best, :));
        return
    end
    vector = basis(:, 1:n) * real(vectors(:, best));
end
error('The growth rate of the infection did not converge.');
end

function y = over_counts(layer, outcomes, term)
% The mean of term(i, counts...) at each node i, over the states of its neighbours.
y = zeros(layer.size, 1);
for k = unique(sum_over(layer, 1))'
    [i, slots, counts, law] = of_degree(layer, outcomes, k);
    for e = slots
        law = one_more(law, 0, outcomes, e, k);
    end
    y(i) = sum(cases(law ~= 0, law .* term(i, counts{:}), 0), 2);
end
end

function y = over_actors(layer, outcomes, rate, only_one)
% The mean of the sum of rate(e, counts...) over the edges e of the first count. With only_one,
% the chance that any acts. The counts in the rate run along a dimension of their own.
y = zeros(layer.size, 1);
for k = unique(sum_over(layer, 1))'
    [i, slots, counts, law] = of_degree(layer, outcomes, k);
    total = zeros(numel(i), numel(law), numel(law));
    for e = slots
        own = permute(rate(e, counts{:}), [1, 3, 2]);
        gain = cases(isfinite(own), own, 0) .* (law - only_one * total);
        total = one_more(total, gain, outcomes, e, k);
        law = one_more(law, 0, outcomes, e, k);
    end
    y(i) = sum(total(:, 1:size(total, 2) + 1:end), 2);
end
end

function [i, slots, counts, law] = of_degree(layer, outcomes, k)
% The nodes of degree k, their edges, all possible counts, and the chances of those at first.
degree = sum_over(layer, 1);
last = cumsum(degree);
i = find(degree == k);
slots = last(i) - k + (1:k);
kinds = numel(outcomes{1}{1});
counts = num2cell(mod(floor((0:(k + 1)^kinds - 1) ./ (k + 1).^(kinds - 1:-1:0)'), k + 1), 2);
law = eye(1, (k + 1)^kinds) + 0;
end

function y = one_more(law, gain, outcomes, e, k)
% After one more neighbour. An outcome is what it adds to each count, and the chance of that.
y = law;
for outcome = outcomes
    [adds, chance] = outcome{1}{:};
    y = y + at(chance, e) .* (circshift(law + adds(1) * gain, polyval(adds, k + 1), 2) - law);
end
end

function y = over_trials(sites, kinds, term)
% The mean of term(i, counts...). A kind is a number of trials, and each count's chance.
i = (1:sites)';
law = ones(sites, 1);
counts = zeros(sites, 0);
for kind = kinds
    left = at(kind{1}{1}, i) + 0 * i;
    other = 1;
    for chance = kind{1}(2:end)
        [n, row] = find((0:max(left))' <= left');
        [n, i, left, law] = deal(n(:) - 1, i(row(:)), left(row(:)), law(row(:)));
        counts = [counts(row, :), n];
        ways = exp(gammaln(left + 1) - gammaln(n + 1) - gammaln(left - n + 1));
        law = law .* ways .* at(chance{1}, i) .^ n;
        left = left - n;
        other = other - chance{1};
    end
    law = law .* at(other, i) .^ left;
end
counts = num2cell(counts, 1);
y = accumarray(i, cases(law ~= 0, law .* term(i, counts{:}), 0), [sites, 1]);
end

function y = over_senders(sent, columns, term)
% For each i, the sum over all j of sent(j) term(i, j). Senders alike in the columns are one.
columns = cellfun(@(x) x + zeros(size(sent)), columns, 'UniformOutput', false);
[~, j, kind] = unique([columns{:}], 'rows');
y = sum(term((1:numel(sent))', j(:)') .* accumarray(kind(:), sent).', 2);
end

function y = other_members(layer, factors)
% For each member of each group, the product over the other members.
zero = factors == 0;
groups = struct('i', layer.j, 'size', size(layer.matrix, 1));
y = at(product_over(groups, factors + zero), layer.j) ./ (factors + zero);
y = y .* (at(sum_over(groups, zero), layer.j) == zero);
end

function y = sum_over(layer, terms)
% The sum over each node's edges.
y = accumarray(layer.i, terms + zeros(size(layer.i)), [layer.size, 1]);
end

function y = product_over(layer, factors)
% The product over each node's edges.
y = accumarray(layer.i, factors + zeros(size(layer.i)), [layer.size, 1], @prod, 1);
end

function y = together(varargin)
y = 0 * varargin{1}.matrix;
for layer = varargin
    y = y | layer{1}.matrix;
end
y = edges(y);
end

function layer = edges(matrix)
% A layer as a list of edges, each from a sender j to a receiver i.
[j, i] = find(matrix);
layer = struct('j', j(:), 'i', i(:), 'size', size(matrix, 2), 'matrix', matrix);
end

function y = entries(layer, along)
% The layer's weights on the edges of along.
y = double(full(layer.matrix(sub2ind(size(layer.matrix), along.j, along.i))));
end

function y = snapshot(matrices, t)
y = matrices{mod(t, numel(matrices)) + 1};
end

function y = at(y, nodes)
if ~isscalar(y), y = reshape(y(nodes), size(nodes)); end
end

function y = greatest(y, varargin)
for other = varargin
    y = cases(actual(other{1} - y) > 0, other{1}, y);
end
end

function y = least(y, varargin)
for other = varargin
    y = cases(actual(other{1} - y) < 0, other{1}, y);
end
end

function y = cases(varargin)
% The value after the first condition that holds, or else the last argument.
y = varargin{end};
for n = nargin - 2:-2:1
    shape = zeros(size(y + varargin{n} + varargin{n + 1}));
    [y, holds, value] = deal(y + shape, varargin{n} + shape > 0, varargin{n + 1} + shape);
    y(holds) = value(holds);
end
end

function y = actual(x)
% With the tiny infection that the imaginary part stands for.
y = real(x) + imag(x);
end

function y = nonzero(x)
% A divisor with which 0/0 is 0.
y = x + 1e-40 * (x == 0);
end
"""
_CALLS = {name: f"{name}({{}})" for name in f"{ELEMENTARY} sum min max".split()} | {
    "Abs": "abs({})",
    "ceiling": "ceil({})",
    "Mod": "mod({})",
    "Min": "least({})",
    "Max": "greatest({})",
    "Pi": "pi",
    "Exp1": "exp(1)",
    "Infinity": "Inf",
    "NaN": "NaN",
    "list": "{{{}}}",
    "row": "[{}]",
    "rows": "size({}, 1)",
    "parameter": "parameters.{}(:)",
    "field": "network.{}",
    "column": "double({}(:))",
}
_OPERATORS = {"And": "&", "Or": "|", "!=": "~="} | {x: x for x in ("==", "<", "<=", ">", ">=")}

SPELLING = Spelling(
    {name: (code, ", ") for name, code in _CALLS.items()}
    | {name: ("({})", f" {sign} ") for name, sign in _OPERATORS.items()}
    | {"function": ("@({}", ") ")},
    _LIBRARY,
    "exp log sin cos tan tanh sinh cosh floor sign t p network parameters n_sites P next threshold "
    "motion formula abs ceil mod min max sum pi Inf NaN numel reshape size double nargin nargout "
    "struct fieldnames isfield break case catch classdef continue do else elseif end endif endfor "
    "endwhile endfunction for function global if otherwise parfor persistent return spmd switch "
    "try until while edges sender receiver linked sum_over product_over where ratio unit_step "
    "choose multinomial sum_to over_counts largest_eigenvalue",
    dotted=True,
)


def function_file(listing: Listing, name: str) -> str:
    results = "[next, threshold]" if listing.sought else "next"
    what = "the states at step t + 1, where t starts at 0"
    if listing.model.clock == "continuous":
        what = "the derivative of the states in time. p may be one long column, as ode45 gives it"
    about = [*listing.about(), "", f"next is {what}."]
    if listing.sought:
        about.append(
            "threshold holds if p is the disease-free state: a run without cases finds it."
        )
    about.append("The fields of the optional struct parameters replace the values below.")
    keys = listing.fields.parameters
    table = f"reshape(p, [], {len(listing.motion.shares)}), network, values"
    lines = [
        f"function {results} = {name}(t, p, network, parameters)",
        *(f"% {line}".rstrip() for line in about),
        "values = struct();",
        *(
            f"values.{keys[x]} = {spelt(value, 'NaN', ' ...')};"
            for x, value in listing.defaults.items()
        ),
        "if nargin < 4, parameters = struct(); end",
        "for given = fieldnames(parameters)'",
        "    key = given{1};",
        *(
            f"    if strcmp(key, '{own}'), key = '{key}'; end"
            for own, key in keys.items()
            if own.isidentifier() and own not in keys.values()
        ),
        "    if ~isfield(values, key)",
        f"        error('There is no parameter %s. Use {', '.join(keys.values())}.', key);",
        "    end",
        "    values.(key) = parameters.(given{1});",
        "end",
        f"next = reshape(motion(t, {table}), size(p));",
        *[f"if nargout > 1, threshold = crossing({table}); end"] * bool(listing.sought),
        "end",
    ]
    parts = ["\n".join(lines), _function("motion", listing.motion)]
    if listing.averaged:
        parts.append(_function("mean_motion", listing.averaged))
    if listing.sought:
        parts.append(_THRESHOLD.substitute(listing.blanks(1)))
    return "\n\n".join(parts + SPELLING.needed_by("".join(parts))) + "\n"


def _function(name: str, body: Translation) -> str:
    lines = [
        f"function next = {name}(t, p, network, parameters)",
        *(f"{share} = p(:, {n});" for n, share in enumerate(body.shares.values(), 1)),
        *(f"{variable} = {SPELLING.code(value)};" for variable, value in body.assignments()),
        "next = p;",
        *(f"next(:, {n}) = {SPELLING.code(column)};" for n, column in enumerate(body.results, 1)),
    ]
    return "\n".join([*lines, "end"])
