"""The one generator of code: from SymPy to Python source, and from that source to machine code.

`expressions` translates SymPy into the operations of `arithmetic`, which writes them as lines.
`loops` puts lines into loops and functions, and `kernels` compiles the text. Only `kernels` imports
numba. No name that a user chose enters the source: it is made of this package's templates, of
numbers, and of its caller's own words.
"""
