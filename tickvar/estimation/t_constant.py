"""The constant in Student's t density, for compiled likelihoods: numba has no digamma function."""

import math

from tickvar.kernels import kernel


@kernel(nogil=True)
def log_gamma_ratio(nu: float) -> tuple[float, float, float]:
    """log(Gamma((nu + 1) / 2) / Gamma(nu / 2)), and its first two derivatives in nu."""
    value = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2)
    slope = bend = 0.0
    # Gamma's recurrence carries nu up to where Stirling's series is exact to twelve digits.
    while nu < 40:
        slope += 1 / nu - 1 / (nu + 1)
        bend += 1 / (nu + 1) ** 2 - 1 / nu**2
        nu += 2
    x = 1 / nu
    slope += x / 2 + x**2 / 4 - x**4 / 8 + x**6 / 4 - 17 * x**8 / 16
    bend += -(x**2) / 2 - x**3 / 2 + x**5 / 2 - 3 * x**7 / 2 + 17 * x**9 / 2
    return value, slope, bend
