"""The language of equations. A `System` is what is printed, and its `Program` is what is run."""
