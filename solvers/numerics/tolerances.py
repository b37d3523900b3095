"""The tolerances of the numerical core, each with its reason."""

# What counts as zero

#: Shares of one kind that all lie below this have died out. No network has so many nodes.
EXTINCT = 1e-12

# Fixed points

#: The relative error of a fixed point. A thousand roundings leave room for differences of results.
FIXED_POINT = 1e-13
#: The same for one that only serves as a guess or for a correction.
ESTIMATE = 1e-8
#: A relative residual of ten roundings. No step can improve on it.
ROUNDING = 2e-15
#: After a relative step of Newton's method this short, the error is of the order of its square.
NEWTON_STEP = 1e-10
#: Once plain steps change this little, they have chosen their branch, and may be accelerated.
ON_BRANCH = 1e-3
#: Within this relative distance a map is close to linear, so that a secant can be trusted.
LINEAR_RANGE = 0.05
#: An unknown that grows by this share in a step is not at rest, however small it is.
STILL_GROWING = 1e-4
#: The relative error of the pair closure's messages. Each digit costs passes over all the edges.
PAIR_FIXED_POINT = 1e-10
#: The same for the master equations, whose sums over many cells have more rounding.
MASTER_FIXED_POINT = 1e-11

# Growth factors and Floquet multipliers

#: The relative residual of a linear map's eigenvector, which bounds the error of its eigenvalue.
PERRON = 1e-11
#: Eigenvalues that are closer than this, relatively, are one.
TIED = 1e-8
#: The relative error of the pair closure's growth factor: ten times that of the state it grows on.
PAIR_GROWTH = 1e-9
#: That of a growth that is followed through time: ten times the error of the integration.
FOLLOWED_GROWTH = 1e-8
#: The change in a step at which the master equations' mode has settled, by their form. It lies
#: above the rounding, which is far larger between the blocks of a split form.
MASTER_GROWTH = {"joint": 1e-12, "split": 1e-8}
#: A mode's worst entry may be off by this much more than the growth, which averages over them.
MODE_SHAPE = 30
#: Far from a threshold only the side matters, and this share of the distance may be wrong.
SLACK = 1e-3

# Crossings

#: The relative error of a threshold whose growth factor has all its digits.
CROSSING = 1e-14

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

# Stability

#: A rate of growth below this share of the model's fastest rate is the rounding of a neutral mode.
NEUTRAL = 1e-7
#: With a greater damping ratio than about 1/√2 an oscillation has no resonance. It is then taken to
#: die out in any finer picture of the equations too.
WELL_DAMPED = 0.7
#: An eigenvalue's side of the border of stability is known once its residual is this share of its
#: distance from there. A thorough test asks for the square.
RESOLVED = 0.1
#: The imaginary step that gives a derivative. Its square vanishes beside any share that counts.
COMPLEX_STEP = 1e-60
#: The relative step of a central difference: ∛ε balances its rounding and its truncation.
CENTRAL_DIFFERENCE = 1e-5
#: In a sweep, a well damped state vouches for those whose rates and shares are within this factor.
SIMILAR = 1.4

# Attractors

#: Two iterates of a map are the same point. This is far above the rounding of a long run.
SAME_ITERATE = 1e-10
#: The same for two points of an integration, whose errors add up to about so much.
SAME_STATE = 1e-8
#: The same on a long cycle. Parts of a large network reach it slowly, while its mean stands still.
SAME_ON_CYCLE = 1e-5
#: A smaller oscillation than this may be the integrator's error.
FAINT = 1e-6
#: Below this change in a step, the state at rest is near enough to be solved for.
NEARLY_AT_REST = 1e-4
#: Steps that differ by less than this share lie on a smooth curve, known to the cube of that share.
SMOOTH = 1e-3
#: An infection that falls by less than this share in a whole stretch has come to stay.
STILL_FALLING = 1e-7
#: The error of a mean over a cycle.
CYCLE_MEAN = 1e-7

# Finite networks. Their theory is good to about 1%, so these save time and cost no accuracy.

#: The relative error of the endemic states to which the slow variable's chain is fitted.
FINITE_STATE = 1e-6
#: That of a quasi-stationary law. The place of a flat peak needs about twice the peak's own digits.
QUASI_STATIONARY = 1e-10
#: The error of the peak's place, as a share of the range in which it is sought.
PEAK_PLACE = 1e-5
#: The error in the number of competitors that cycles add to a case's dozens.
COMPETITORS = 1e-4
#: The relative error of a reduced process's pair closure: its threshold and its endemic state.
REDUCED_CLOSURE = 1e-6
#: That of the factor which matches it to the model. The peak moves by a fifth of this.
MATCHING = 1e-4
#: The change of the births in a sweep over all pairs. It leaves the peak good to about 0.1%, and
#: single precision allows little more.
ALL_PAIRS = 1e-4
#: The relative residual of an eigenvalue that only decides on a warning, or on a component.
WARNING_EIGENVALUE = 1e-4
#: The relative error of percolation's growth factor, which is that of the threshold it is taken at.
PERCOLATION_GROWTH = 1e-9
#: The error in the logarithm of an arc's fitted rate. A linear term takes up what is left.
ARC_RATE = 1e-7

# Slopes in a parameter, and the best nodes

#: Steps of a difference, as shares of the parameter. The first has an error of order 10^-11 and
#: lies far above a solver's noise. The second is for a result that has a corner close by.
PARAMETER_STEPS = (2e-3, 5e-5)
#: A smooth curve's fourth difference is far below this share of its rise in such a step.
FOURTH_DIFFERENCE = 1e-4
#: To that comes the solver's own error, which stays below this share of the result.
SOLVER_NOISE = 1e-6
#: Thresholds or growth factors that differ by a smaller share are equal, within a hundred errors.
SAME_THRESHOLD = 1e-9
