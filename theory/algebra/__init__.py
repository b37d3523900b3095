"""A declaration's Markov chains, in symbols."""
