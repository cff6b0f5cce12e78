"""Times of single calls."""

import time


def each_timed(call, arguments):
    each_us = []
    for argument in arguments:
        began = time.perf_counter()
        call(argument)
        each_us.append(1e6 * (time.perf_counter() - began))
    return each_us
