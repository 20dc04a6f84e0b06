"""Life data for tests, and a log-likelihood that shares no code with labmon's."""

import json

import numpy as np
from typer.testing import CliRunner

from labmon.stats.life import LifeData


def lives(failures, suspensions=()):
    return LifeData([*failures, *suspensions], [True] * len(failures) + [False] * len(suspensions))


def censored_sample(seed, units=40, shape=1.8, inspected=False):
    rng = np.random.default_rng(seed)
    life, end = 1000 * rng.weibull(shape, units), rng.uniform(300, 2500, units)
    time, failed = np.minimum(life, end), life <= end
    if not inspected:
        return LifeData(time, failed)
    after = np.where(failed & (rng.random(units) < 0.7), time // 400 * 400, np.nan)
    return LifeData(np.where(np.isnan(after), time, after + 400), failed, after=after)


def log_likelihood(data, frozen):
    """Under a frozen scipy.stats distribution. An `after` of 0 is left censoring."""
    exact = data.failed & (data.after == data.time)
    before = np.where(data.after > 0, frozen.sf(data.after), 1.0)
    with np.errstate(all="ignore"):
        found = np.log(before - frozen.sf(data.time))
        terms = np.where(exact, frozen.logpdf(data.time), found)
        return float(data.count @ np.where(data.failed, terms, frozen.logsf(data.time)))


def invoke(app, *args):
    """Run a command in this process, which spares each test the imports. InputError is raised."""
    result = CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def invoke_json(app, *args):
    return json.loads(invoke(app, *args, "--json"))
