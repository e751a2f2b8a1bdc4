"""Predictions to draw beside the data. `disorder` is g = beta^2 gamma, and t0 = spacing^2 / (2 diffusivity).

Equation numbers are the labels in Chung and Deem's paper. Times may be arrays, and so may the first argument
of the functions that take no time.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

__all__ = [
    "CUBIC_RETURNS",
    "FREEZING_DISORDER",
    "LATTICE_CONSTANT",
    "asymptotic_concentration",
    "clean_concentration",
    "crossover_concentration",
    "cubic_rate",
    "delta",
    "dynamic_exponent",
    "fixed_point_rate",
    "frozen_delta",
    "ionic_exponent",
    "lattice_rate",
    "line_concentration",
    "mass_action_concentration",
    "mean_square_displacement",
    "running_rate",
    "segregated_concentration",
]

FREEZING_DISORDER = 8 * math.pi
# On the clean square lattice, 8 pi D t c = ln(t / t0) + 8 pi D / k + this. Equation 20 lacks it.
LATTICE_CONSTANT = math.log(32) + np.euler_gamma - 5 / 2
# On the clean cubic lattice, the time that two walkers spend on one site, in units of h^2 / D: Watson's integral / 12.
CUBIC_RETURNS = 1.516386059151978 / 12


def _array(values: ArrayLike) -> np.ndarray:
    return np.asarray(values, float)


def _in_t0(time: ArrayLike, diffusivity: float, spacing: float) -> np.ndarray:
    return _array(time) * 2 * diffusivity / spacing**2


def delta(disorder: ArrayLike) -> np.ndarray:
    """The exponent in c ~ t^(delta - 1): g / (g + 8 pi), equation 7."""
    return _array(disorder) / (_array(disorder) + 8 * math.pi)


def fixed_point_rate(disorder: ArrayLike, diffusivity: float = 1.0) -> np.ndarray:
    """k* = 3 g D, equation 3a."""
    return 3 * _array(disorder) * diffusivity


def dynamic_exponent(disorder: ArrayLike) -> np.ndarray:
    """z with Castillo and Le Doussal's freezing: 2 + g / 4 pi up to g = 8 pi, then 4 sqrt(g / 8 pi)."""
    ratio = _array(disorder) / FREEZING_DISORDER
    return np.where(ratio <= 1, 2 + 2 * ratio, 4 * np.sqrt(ratio))[()]


def frozen_delta(disorder: ArrayLike) -> np.ndarray:
    """1 - 2 / z: the same as `delta` up to g = 8 pi, then 1 - sqrt(2 pi / g)."""
    return 1 - 2 / dynamic_exponent(disorder)


def ionic_exponent(disorder: ArrayLike, coupling: ArrayLike) -> np.ndarray:
    """The alpha in c ~ t^-alpha of ions, by a scaling argument: 1 / alpha = 1 + max(g / 2, g - J) / 4 pi.

    The slower of diffusion and contact sets the decay, so it is that of A + A just when J >= g / 2. It needs J > 0.
    """
    return 1 / (1 + np.maximum(_array(disorder) / 2, _array(disorder) - _array(coupling)) / (4 * math.pi))


def lattice_rate(rate: ArrayLike, diffusivity: float = 1.0) -> np.ndarray:
    """k_R, which a bare rate k amounts to on the square lattice: 1 / k_R = 1 / k + LATTICE_CONSTANT / (8 pi D).

    Give it to `running_rate` and `crossover_concentration` in place of k. It is finite at k = inf.
    """
    with np.errstate(divide="ignore"):
        return 1 / (1 / _array(rate) + LATTICE_CONSTANT / (8 * math.pi * diffusivity))


def asymptotic_concentration(
    time: ArrayLike, disorder: float, *, diffusivity: float = 1.0, spacing: float = 1.0
) -> np.ndarray:
    """(t / t0)^delta / (k* t), equation 3. With no disorder there is no such power law: see `clean_concentration`."""
    if disorder <= 0:
        raise ValueError("the power law needs disorder > 0; use clean_concentration")
    rate = fixed_point_rate(disorder, diffusivity)
    return _in_t0(time, diffusivity, spacing) ** delta(disorder) / (rate * _array(time))


def running_rate(
    time: ArrayLike, disorder: float, rate: float, *, diffusivity: float = 1.0, spacing: float = 1.0
) -> np.ndarray:
    """The rate of equation 20, which flows from the bare `rate` at t0 to k*. Before t0 it is the bare rate."""
    log_time = np.log(np.maximum(_in_t0(time, diffusivity, spacing), 1))
    exponent = -3 * delta(disorder) * log_time
    # As g goes to 0, (1 - (t / t0)^(-3 delta)) / k* goes to ln(t / t0) / (8 pi D).
    flow = -np.expm1(exponent) / (3 * disorder) if disorder else log_time / (8 * math.pi)
    with np.errstate(divide="ignore"):
        return 1 / (np.exp(exponent) / rate + flow / diffusivity)


def crossover_concentration(
    time: ArrayLike,
    disorder: float,
    rate: float,
    *,
    density: float = 1.0,
    diffusivity: float = 1.0,
    spacing: float = 1.0,
) -> np.ndarray:
    """Equation 20, corrected: 1 / c = 1 / n0 + k(t) t (t / t0)^(-delta)."""
    running = running_rate(time, disorder, rate, diffusivity=diffusivity, spacing=spacing)
    t0 = spacing**2 / (2 * diffusivity)
    return 1 / (1 / density + running * t0 * (_array(time) / t0) ** (1 - delta(disorder)))


def mass_action_concentration(time: ArrayLike, rate: float, *, density: float = 1.0) -> np.ndarray:
    """1 / (1 / n0 + k t), the solution of equation 1."""
    return 1 / (1 / density + rate * _array(time))


def clean_concentration(
    time: ArrayLike, *, constant: float = 0.0, diffusivity: float = 1.0, spacing: float = 1.0
) -> np.ndarray:
    """The long-time law with no disorder: c t = ln(t / t0) / (8 pi D) + constant, where that is 1 / `lattice_rate`."""
    return (np.log(_in_t0(time, diffusivity, spacing)) / (8 * math.pi * diffusivity) + constant) / _array(time)


def line_concentration(time: ArrayLike, *, diffusivity: float = 1.0) -> np.ndarray:
    """A + A -> 0 on a line with no disorder, at long times and any rate: 1 / sqrt(8 pi D t)."""
    return 1 / np.sqrt(8 * math.pi * diffusivity * _array(time))


def cubic_rate(rate: ArrayLike, diffusivity: float = 1.0, spacing: float = 1.0) -> np.ndarray:
    """The limit of 1 / (c t) for A + A -> 0 in a box with no disorder: 1 / (1 / k + CUBIC_RETURNS / (D h))."""
    with np.errstate(divide="ignore"):
        return 1 / (1 / _array(rate) + CUBIC_RETURNS / (diffusivity * spacing))


def segregated_concentration(
    time: ArrayLike, *, density: float = 1.0, diffusivity: float = 1.0, dimensions: int = 2
) -> np.ndarray:
    """Of each species in A + B -> 0 with no disorder, at long times: sqrt(n0 / pi) (8 pi D t)^(-d / 4)."""
    return np.sqrt(density / math.pi / (8 * math.pi * diffusivity * _array(time)) ** (dimensions / 2))


def mean_square_displacement(
    time: ArrayLike, disorder: float, *, diffusivity: float = 1.0, spacing: float = 1.0
) -> np.ndarray:
    """4 D t (t / t0)^(-delta), equation 6."""
    return 2 * spacing**2 * _in_t0(time, diffusivity, spacing) ** (1 - delta(disorder))
