"""From a part's life to a mission: systems, burn-in, maintenance and spares.

Times are in one unit of the caller's choice, and rates are per that unit.
"""

from labmon.stats.mission.causes import ConstantRate, DemonstratedRate, EarlyFailures
from labmon.stats.mission.lives import Life, Part
from labmon.stats.mission.maintenance import Policy, Rates, best_interval, long_run_rates
from labmon.stats.mission.part_classes import Assembly, PartClass
from labmon.stats.mission.sampling import Draw, draw_clusters, draw_simple, draw_stratified
from labmon.stats.mission.screening import BurnIn, burn_in
from labmon.stats.mission.sensitivity import Importance, importance
from labmon.stats.mission.spares import Stock, spares_needed
from labmon.stats.mission.standby import Standby
from labmon.stats.mission.systems import KOfN, Parallel, Series

__all__ = [
    "Assembly",
    "BurnIn",
    "ConstantRate",
    "DemonstratedRate",
    "Draw",
    "EarlyFailures",
    "Importance",
    "KOfN",
    "Life",
    "Parallel",
    "Part",
    "PartClass",
    "Policy",
    "Rates",
    "Series",
    "Standby",
    "Stock",
    "best_interval",
    "burn_in",
    "draw_clusters",
    "draw_simple",
    "draw_stratified",
    "importance",
    "long_run_rates",
    "spares_needed",
]
