"""The chance that a running test will accept, quick enough to ask every second.

A path's likelihood depends only on its failures and its exposure. So the ways to accept are
followed once, at a nearby failure rate, and weighted again for the rate that is asked for.
"""

import math
from bisect import bisect_right
from functools import lru_cache

import numpy as np
from scipy.special import gammaln, xlogy

from labmon.stats.plans.boundaries import Table
from labmon.stats.plans.recursion import Array, Failures, follow

_RATES_PER_E_FOLD = 8  # close enough that no likely path is lost to rounding at the nearby rate


def chance_in_table(table: Table, count: int, exposure: float, rate: float) -> float:
    """The chance of acceptance from an undecided point."""
    rejecting = bisect_right(table.reject, exposure)
    then = min(table.accept[count], table.reject_before(rejecting))
    nearby = math.exp(round(math.log(rate) * _RATES_PER_E_FOLD) / _RATES_PER_E_FOLD)
    log_ways, gains, remaining = _ways_to_accept(table, range(count, rejecting), then, nearby)
    first_gains = gains[: rejecting - count]
    span = then - exposure
    log_first = xlogy(first_gains, nearby * span) - nearby * span - gammaln(first_gains + 1)
    log_weight = gains * math.log(rate / nearby) - (rate - nearby) * (remaining + span)
    return min(float(np.exp(log_first[:, None] + log_ways + log_weight).sum()), 1.0)


@lru_cache(maxsize=16)
def _ways_to_accept(
    table: Table, counts: range, start: float, rate: float
) -> tuple[Array, Array, Array]:
    """From each of `counts` to each accepting count: log chance, failures and exposure to come."""
    accepted = follow(table, Failures(rate), counts, start).accepted[:, counts.start :]
    with np.errstate(divide="ignore"):
        log_ways = np.log(np.maximum(accepted, 0))
    remaining = np.array(table.accept[counts.start :]) - start
    return log_ways, np.arange(len(remaining), dtype=float), remaining
