"""A fleet played out failure by failure, with scipy's distributions and none of fieldlife's code."""

import numpy as np


def simulate_failures(distribution, ages, period, fleets, rng):
    """The number of failures in each of `fleets` histories of units that start at `ages`."""
    ages = np.broadcast_to(ages, (fleets, len(ages)))
    clock = distribution.isf(rng.random(ages.shape) * distribution.sf(ages[0])) - ages
    failures = np.zeros(fleets, int)
    while (failed := clock <= period).any():
        failures += failed.sum(axis=1)
        clock[failed] += distribution.rvs(size=failed.sum(), random_state=rng)
    return failures
