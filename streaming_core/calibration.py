"""The penalties for one false alert in 100, 1,000, 10,000 ... points of noise.

Written by `python -m benchmarks.calibrate`.
"""

PENALTIES: dict[str, tuple[float, ...]] = {
    "auto": (3.5, 5.3, 7.27, 9.14, 11.31, 13.38),
    "gaussian": (3.82, 5.65, 7.57, 9.7, 12.04),
    "counts": (3.82, 5.69, 7.54, 9.7, 11.61, 13.65),
    "events": (4.01, 5.92, 7.8, 9.74, 11.81, 13.81),
    "binary": (3.68, 5.51, 7.02, 8.56, 10.44),
    "meanvar": (7.61, 10.33, 12.31, 14.69),
    "linear": (4.69, 6.69, 8.96),
    "exponential": (6.87, 9.06, 11.25),
    "gaussian_marginal": (0.0, 0.24, 2.12),
    "counts_marginal": (0.0, 1.39, 3.21),
}
