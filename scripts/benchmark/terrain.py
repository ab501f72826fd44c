"""The hills of `ashlar synth terrain`, computed independently."""

import numpy as np

from .relief_torus import Array

EXTENT = 2.0


def _height(x: Array, y: Array) -> Array:
    waves = 0.08 * np.sin(2 * np.pi * (0.8 * x + 0.3 * y))
    waves += 0.025 * np.sin(2 * np.pi * (1.7 * y - 0.9 * x))
    heights: Array = 0.2 * x + 0.1 * y + waves
    return heights


def distances(points: Array) -> Array:
    """To first order, and to the hills continued without end, so that overhang costs nothing."""
    x, y, z = points.T
    step = 1e-6
    height = _height(x, y)
    slope = np.hypot(_height(x + step, y) - height, _height(x, y + step) - height) / step
    result: Array = np.abs(z - height) / np.hypot(1, slope)
    return result
