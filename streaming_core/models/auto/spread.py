"""Changes in how widely a channel scatters.

Each point gets three scores: for being wide of the mark, for being close to it, and for being far
out. Each score is charged what it usually is on this stream, which makes it a log-likelihood ratio
whatever the noise. Its best sum up to now is Page's test: the recurrence for one change of known size.
"""

from math import exp, log, sqrt

from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto.averages import average_in, clear, clip

WIDER, NARROWER, MORE_OFTEN, TESTS = range(4)
# ODDS is the usual exponential of a test's score. Its sum is kept as a likelihood ratio, which spares a
# logarithm for each point: GAIN is that less 1, and the run is the points since it was last 0.
ODDS, GAIN, RUN, RUN_TIME, RUN_SQUARES, RUN_TOTAL, SQUARE_BEFORE, MEAN_BEFORE, TEST_SIZE = range(9)
AGE, TYPICAL, SQUARE, MEAN, FIRST_TEST = range(5)
SIZE = FIRST_TEST + TESTS * TEST_SIZE

WINDOW = 1000.0
LEARNING = 48  # points before the tests start
CLIP = 4.0  # typical distances that one point may count for, in learning what is typical
MOST_SCORE = 3.0  # so that a change needs five points at least
# Normal noise has a typical distance of 0.7σ. These give its log-likelihood ratios for 3σ and for σ/3.
WIDER_SCORE, NARROWER_SCORE = 0.22, 2.0
FAR, FAR_ODDS = 8.0, 9.0  # in typical distances; times as often
SIGMA_AT_MOST = 1.5  # typical distances, in noise without outliers
SPARSE = 20.0  # with a standard deviation of more, outliers are all the noise there is
NARROWER_MARGIN = 3.0  # and as many more for close points, which come in runs
MARGIN = 2.5  # nats beyond the penalty, as there are three tests, and neighbouring points are alike
LEAST_GAIN, MOST_GAIN = 200.0, 1e300  # to pass, however low the penalty; and to stay finite


@inlined
def test_at(state: Floats, test: int) -> Floats:
    return at(state, FIRST_TEST + test * TEST_SIZE)


@inlined
def odds_of(test: int, distance: float, typical: float) -> float:
    """The exponential of a point's score."""
    if test == MORE_OFTEN:
        return FAR_ODDS if distance > FAR * typical else 1.0
    square = (distance / typical) ** 2 if distance else 0.0
    return exp(clip(square * (WIDER_SCORE if test == WIDER else -NARROWER_SCORE), -MOST_SCORE, MOST_SCORE))


@inlined
def learn(
    state: Floats, value: float, distance: float, square: float, time: float, least: float, penalty: float
) -> int:
    """Take in a point's distance and squared deviation. Returns the test that it completes, or TESTS.

    A distance of `least`, one step of rounding, is far where nearly all others are 0.
    """
    state[AGE] = age = state[AGE] + 1
    passed, typical = TESTS, max(state[TYPICAL], least / (2 * FAR))
    for place in range(TESTS):
        test, odds = test_at(state, place), odds_of(place, distance, typical)
        if age > LEARNING:
            # As if one more point had had the highest score, since a few points seldom show one.
            most = FAR_ODDS if place == MORE_OFTEN else exp(MOST_SCORE) if place != NARROWER else 1.0
            add_to_run(test, odds / (test[ODDS] + most / min(age, WINDOW)), value, square)
            if test[RUN] == 1:
                test[RUN_TIME], test[SQUARE_BEFORE] = time, state[SQUARE]
                test[MEAN_BEFORE] = state[MEAN]
            needed = penalty + MARGIN + (place == NARROWER) * NARROWER_MARGIN
            passed = place if test[GAIN] > LEAST_GAIN and evidence(test) > needed else passed
        average_in(test, ODDS, odds, age, WINDOW)
    average_in(state, TYPICAL, min(distance, CLIP * typical) if age > LEARNING / 4 else distance, age, WINDOW)
    average_in(state, SQUARE, square, age, WINDOW)
    average_in(state, MEAN, value, age, WINDOW / 10)
    return passed


@inlined
def add_to_run(test: Floats, ratio: float, value: float, square: float) -> None:
    test[GAIN] = clip((1 + test[GAIN]) * ratio - 1, 0.0, MOST_GAIN)
    goes_on = test[GAIN] > 0
    test[RUN], test[RUN_TOTAL] = goes_on * (test[RUN] + 1), goes_on * (test[RUN_TOTAL] + value)
    test[RUN_SQUARES] = goes_on * (test[RUN_SQUARES] + square)


@inlined
def evidence(test: Floats) -> float:
    return log(1 + test[GAIN])


@compiled
def conclude(state: Floats, passed: int) -> tuple[float, float]:
    """The standard deviations before and after. What is usual is then learned anew."""
    test = test_at(state, passed)
    before, after = sqrt(test[SQUARE_BEFORE]), sqrt(test[RUN_SQUARES] / test[RUN])
    if passed != MORE_OFTEN and before < SPARSE * state[TYPICAL]:  # an old spike is no part of the noise
        before = min(before, SIGMA_AT_MOST * state[TYPICAL])
    clear(state, SIZE)
    return before, after
