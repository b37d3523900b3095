"""The pair closure written out: its equations, their linearisation, and a closed form."""
