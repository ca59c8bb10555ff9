"""Runs in the peers' environment: prints lifelines' median and its best time, as JSON."""

import json
import sys
import timeit

import numpy as np
from lifelines import KaplanMeierFitter

values, censored = np.load(sys.argv[1])


def median():
    return KaplanMeierFitter().fit(values, censored == 0).median_survival_time_


print(json.dumps([median(), min(timeit.repeat(median, number=1, repeat=3))]))
