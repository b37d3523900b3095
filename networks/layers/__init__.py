"""The kinds of layer, and the Multiplex that names them."""
