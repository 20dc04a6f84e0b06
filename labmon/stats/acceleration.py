"""Acceleration factors: how many hours of use one hour under stress is worth."""

import math

__all__ = ["arrhenius_factor", "eyring_factor", "inverse_power_factor", "peck_factor"]

BOLTZMANN = 8.617333262e-5  # eV per kelvin
ZERO_CELSIUS = 273.15


def arrhenius_factor(celsius: float, use: float, ea: float) -> float:
    """The factor at `celsius` against `use` (Celsius), for an activation energy in eV."""
    return math.exp(ea / BOLTZMANN * (1 / (use + ZERO_CELSIUS) - 1 / (celsius + ZERO_CELSIUS)))


def eyring_factor(celsius: float, use: float, ea: float) -> float:
    """Arrhenius, times the ratio of the absolute temperatures."""
    return (celsius + ZERO_CELSIUS) / (use + ZERO_CELSIUS) * arrhenius_factor(celsius, use, ea)


def inverse_power_factor(stress: float, use: float, n: float) -> float:
    """The factor where life falls with the `n`th power of a stress, such as a voltage."""
    return math.pow(stress / use, n)


def peck_factor(
    celsius: float, humidity: float, use: float, use_humidity: float, ea: float, n: float
) -> float:
    """Arrhenius in temperature, times an inverse power of relative humidity."""
    return arrhenius_factor(celsius, use, ea) * inverse_power_factor(humidity, use_humidity, n)
