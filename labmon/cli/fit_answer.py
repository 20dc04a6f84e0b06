"""The figures that `labmon fit` gives. Imported only once the command runs."""

import contextlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from labmon.cli.life_options import refuse_flags
from labmon.cli.life_source import Source, reading
from labmon.cli.life_text import Figures, life_figures
from labmon.datafiles.options import ReadOptions
from labmon.datafiles.stress import read_profiles, stress_column
from labmon.errors import InputError
from labmon.stats import life
from labmon.stats.arguments import whole
from labmon.stats.life.fit import FittedModel
from labmon.stats.life.kaplan_meier import SurvivalCurve
from labmon.stats.life.models import MODELS, check_choice
from labmon.stats.life.regression import RankFit
from labmon.stats.life.stress import StressFit, stress_model
from labmon.stats.mtbf import Termination
from labmon.text import percent

Fitted = life.Fit | RankFit | StressFit | SurvivalCurve


@dataclass(frozen=True)
class Question:
    model: str
    shape: float | None
    method: str
    confidence: float
    sides: int
    limits: str | None
    terminated: Termination | None
    percents: list[float] | None
    ages: list[float]
    over: float | None
    relation: str | None
    use: float | None
    use_humidity: float | None
    profile: Path | None
    group_size: int | None

    @property
    def coverage(self) -> dict[str, Any]:
        return {"confidence": self.confidence, "sides": self.sides}

    def figures_of(self, fitted: life.Fit | life.Distribution) -> Figures:
        return life_figures(fitted, self.percents, self.ages, self.over)


def _likelihood_figures(fit: FittedModel) -> Figures:
    return {
        "model": fit.model,
        "method": "mle",
        "parameters": fit.parameters,
        "limits": fit.limits,
        "limits_method": fit.limits_method,
        **asdict(fit.coverage),
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic if fit.data.failures else None,
        "maximum": {"shortfall": fit.shortfall, "searched": fit.searched},
        "warnings": list(fit.warnings),
    }


def _single(question: Question, fit: life.Fit) -> Figures:
    figures = _likelihood_figures(fit) | question.figures_of(fit)
    if fit.model == "normal":
        with contextlib.suppress(life.NoEstimateError):
            figures["t_limits"] = asdict(life.normal_mean(fit.data, **question.coverage))
    return figures


def _ranked(question: Question, data: life.LifeData) -> tuple[Figures, Fitted]:
    ranking = life.rank_models(data, **question.coverage)
    best = ranking.fits[0]
    rows = [
        {
            "model": f.model,
            "aic": f.aic,
            "log_likelihood": f.log_likelihood,
            "parameters": f.parameters,
        }
        for f in ranking.fits
    ]
    return {**_single(question, best), "ranking": rows, "not_fitted": ranking.refused}, best


def _regressed(question: Question, data: life.LifeData) -> tuple[Figures, Fitted]:
    on_time = question.method == "rank-on-time"
    fit = life.fit_ranks(data, question.model, shape=question.shape, on_time=on_time)
    ranks = fit.ranks
    columns = ranks.time, ranks.order, ranks.share(), ranks.share(0.05), ranks.share(0.95)
    keys = "time", "order", "median", "lower", "upper"
    return {
        "model": fit.model,
        "method": question.method,
        "parameters": fit.parameters,
        "limits": None,
        "log_likelihood": None,
        "r_squared": fit.r_squared,
        "ranks": _records(keys, columns),
        "warnings": [],
        **question.figures_of(fit.distribution),
    }, fit


def _records(keys: tuple[str, ...], columns: tuple[Any, ...]) -> list[Figures]:
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [dict(zip(keys, row, strict=True)) for row in rows]


def _curve(question: Question, data: life.LifeData) -> tuple[Figures, Fitted]:
    asked = {"b_life": question.percents, "at": question.ages or None, "over": question.over}
    refuse_flags("needs a model; read it from Kaplan-Meier's table", **asked)
    curve = life.kaplan_meier(data, **question.coverage)
    keys = "time", "reliability", "lower", "upper"
    return {
        "model": question.model,
        "method": curve.method,
        **question.coverage,
        "curve": _records(keys, tuple(getattr(curve, key) for key in keys)),
        "warnings": [],
    }, curve


def _stress_fit(question: Question, source: Source, relation: str) -> StressFit:
    law, table = stress_model(relation, question.model), source.table
    if table is None:
        raise InputError("--stress needs a file: a station's exposure is already at use stress")
    settings = {"model": question.model, "shape": question.shape, **question.coverage}
    repeats = 1 if question.group_size is None else 2  # the survivors' rows follow the failures'
    if question.profile is None:
        stress = stress_column(table, "stress", law.thermal).tolist() * repeats
        humidity = table.numbers("humidity").tolist() * repeats if law.humid else None
        return life.fit_stress(
            source.data, relation, stress, humidity, limits=question.limits, **settings
        )
    if question.limits not in (None, "likelihood-ratio"):
        raise InputError("a step or ramp test has likelihood-ratio limits only")
    options = ReadOptions(decimal=table.options.decimal, encoding=table.options.encoding)
    profiles, steps = read_profiles(question.profile, options, law.thermal)
    source.notes.append(reading(steps))
    if len(profiles) == 1 and not (table.has("profile") and "" not in profiles):
        [only] = profiles.values()
        return life.fit_step_stress(source.data, relation, only, **settings)
    names = table.labels("profile") * repeats
    return life.fit_step_stress(source.data, relation, profiles, names, **settings)


def _accelerated(question: Question, source: Source, relation: str) -> tuple[Figures, Fitted]:
    fit = _stress_fit(question, source, relation)
    figures = _likelihood_figures(fit)
    figures |= {
        "relation": relation,
        "same_shape_p": fit.same_shape_p,
        "relation_p": fit.relation_p,
    }
    at_use = None
    if question.use is None:
        asked = {"b_life": question.percents, "at": question.ages or None, "over": question.over}
        refuse_flags("needs --use, the stress in use", use_humidity=question.use_humidity, **asked)
    else:
        at_use = fit.at(question.use, question.use_humidity)
        figures["use"] = {
            "stress": question.use,
            "humidity": question.use_humidity,
            "parameters": at_use.parameters,
            "limits": at_use.limits,
            **question.figures_of(at_use),
        }
    figures["levels"] = []
    for level in fit.levels:
        median = fit.at(level.stress, level.humidity).distribution.life(0.5)
        figures["levels"].append(
            {
                "stress": level.stress,
                "humidity": level.humidity,
                "units": level.data.units,
                "failures": level.data.failures,
                "median_life": median,
                "acceleration_factor": at_use.distribution.life(0.5) / median if at_use else None,
                "own_parameters": level.fit.parameters if level.fit else None,
            }
        )
    return figures, fit


def _dispatch(question: Question, source: Source) -> tuple[Figures, Fitted]:
    q, data = question, source.data
    if q.method != "mle" and (q.relation or q.model not in MODELS):
        raise InputError("--method rank fits one named model, at one stress")
    if q.relation is not None:
        refuse_flags("does not apply to an accelerated test", terminated=q.terminated)
        return _accelerated(q, source, q.relation)
    refuse_flags("needs --stress", use=q.use, use_humidity=q.use_humidity, profile=q.profile)
    if q.method != "mle":
        refuse_flags("is for maximum likelihood", limits=q.limits, terminated=q.terminated)
        return _regressed(q, data)
    if q.model not in MODELS:
        refuse_flags("needs one model", shape=q.shape, limits=q.limits, terminated=q.terminated)
        return _ranked(q, data) if q.model == "all" else _curve(q, data)
    fit = life.fit_life(
        data, q.model, shape=q.shape, limits=q.limits, terminated=q.terminated, **q.coverage
    )
    if fit.limits_method != "chi-square":
        refuse_flags("matters only to chi-square limits", terminated=q.terminated)
    return _single(q, fit), fit


def answer(question: Question, source: Source) -> tuple[Figures, Fitted]:
    check_choice(question.model, (*MODELS, "kaplan-meier", "all"), "--model")
    first_failures = None
    if question.group_size is not None:
        size = whole("--sudden-death", question.group_size, 1)
        source.data, first_failures = source.data.sudden_death(size), 1 - 0.5 ** (1 / size)
        source.notes.append(
            f"Sudden death in groups of {size}: the median of the first failures is the "
            f"population's {percent(first_failures)} point."
        )
    figures, fitted = _dispatch(question, source)
    figures["warnings"] += source.pooling_warnings()
    if first_failures is not None:
        figures["first_failure_median_share"] = first_failures
    data = source.data
    counts = {"failures": data.failures, "suspensions": data.units - data.failures}
    return {**figures, **counts, "time_unit": source.unit, "notes": source.describe()}, fitted
