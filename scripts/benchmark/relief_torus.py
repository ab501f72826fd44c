"""The true surface of `ashlar synth torus`, as src/synth/relief_torus.hpp defines it."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

MAJOR_RADIUS = 1.0
MINOR_RADIUS = 0.35
RELIEF = 0.004
RING_WAVES = 105
TUBE_WAVES = 37
EXTENT = 2 * (MAJOR_RADIUS + MINOR_RADIUS + RELIEF)


def _dot(a: Array, b: Array) -> Array:
    products: Array = (a * b).sum(axis=0)
    return products


def _gap_and_step(points: Array, angles: Array) -> tuple[Array, Array]:
    """The distance to the surface at these angles, and the Gauss-Newton step that shortens it."""
    u, v = angles
    from_axis = np.array([np.cos(u), np.sin(u), np.zeros_like(u)])
    along_ring = np.array([-from_axis[1], from_axis[0], from_axis[2]])
    up = np.array([[0.0], [0.0], [1.0]])
    outward = from_axis * np.cos(v) + up * np.sin(v)
    around_tube = up * np.cos(v) - from_axis * np.sin(v)

    ring_phase, tube_phase = RING_WAVES * u, TUBE_WAVES * v
    radius = MINOR_RADIUS + RELIEF * np.sin(ring_phase) * np.sin(tube_phase)
    slope_u = RELIEF * RING_WAVES * np.cos(ring_phase) * np.sin(tube_phase)
    slope_v = RELIEF * TUBE_WAVES * np.sin(ring_phase) * np.cos(tube_phase)
    by_u = along_ring * (MAJOR_RADIUS + radius * np.cos(v)) + outward * slope_u
    by_v = around_tube * radius + outward * slope_v

    gap = points - from_axis * MAJOR_RADIUS - outward * radius
    uu, uv, vv = _dot(by_u, by_u), _dot(by_u, by_v), _dot(by_v, by_v)
    pull_u, pull_v = _dot(by_u, gap), _dot(by_v, gap)
    step = np.array([vv * pull_u - uv * pull_v, uu * pull_v - uv * pull_u]) / (uu * vv - uv * uv)
    return np.sqrt(_dot(gap, gap)), step


def distances(points: Array) -> Array:
    """The distance of each row of x, y, z from the surface.

    Within the relief's amplitude of the surface it is right to 1e-7. Farther off, the descent may
    end on the wrong bump, and overstate by up to twice the amplitude.
    """
    x, y, z = points.T
    angles = np.array([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y) - MAJOR_RADIUS)])
    best, step = _gap_and_step(points.T, angles)
    for _ in range(8):
        gap, next_step = _gap_and_step(points.T, angles + step)
        helped = gap < best
        angles = np.where(helped, angles + step, angles)
        step = np.where(helped, next_step, step / 2)
        best = np.minimum(best, gap)
    return best
