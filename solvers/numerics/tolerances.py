"""The tolerances of the numerical core, each with its reason."""

# What counts as zero

#: Shares of one kind that all lie below this have died out. No network has so many nodes.
EXTINCT = 1e-12

# Fixed points

#: The relative error of a fixed point. A thousand roundings leave room for differences of results.
FIXED_POINT = 1e-13
#: The same for one that only serves as a guess or for a correction.
ESTIMATE = 1e-8

# Integration

#: The relative error of an explicit step. A thousand steps then stay within about 10^-8.
STEP_ERROR = 1e-9
#: Radau's method has order 5 but estimates its error at order 3. This makes up for that.
IMPLICIT_STEP_ERROR = 0.1 * STEP_ERROR ** (2 / 3)
#: That estimate holds between the steps. With this one, their ends are still good to 10^-8.
IMPLICIT_END_ERROR = 1e-5
#: The absolute error of a step outside a trough: about fifty roundings of a share near 1.
ABSOLUTE_ERROR = 1e-14
#: The share of a step's tolerance that Newton's method may leave: about the step's true error.
STAGE_ERROR = 0.003
#: The relative step of a one-sided difference: √ε balances its rounding and its truncation.
DIFFERENCE = 2e-8
#: A trough begins below this, before the absolute error blurs what is left.
TROUGH = 1e-6
#: Below this a fall is taken to be exponential, and so is straight in logarithms.
DEEP_TROUGH = 1e-11
#: Below this a trough counts as extinction, well before the floats run out.
UNDERFLOW = 1e-200
