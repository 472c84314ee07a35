"""Percent returns with known dynamics, written from the formulas and not from the filters."""

import math
from datetime import date

import numpy as np
from arch.univariate import GARCH, ConstantMean, SkewStudent

import tickvar

GJR = {
    "mu": 0.04,
    "omega": 0.08,
    "alpha": 0.05,
    "gamma": 0.08,
    "beta": 0.88,
    "nu": 6,
    "skew": -0.15,
}
SV = {"mu": 1.0, "phi": 0.96, "sigma": 0.2, "nu": 7.0}
GJRSK = {
    **{"m": -0.1, "a1": 0.03, "a2": 0.1, "a3": 0.02},
    **{"b0": 0.1, "b1": 0.05, "b2": 0.86, "b3": 0.06},
    **{"g0": -0.04, "g1": 0.02, "g2": 0.5, "g3": -0.01},
    **{"d0": 2.2, "d1": 0.008, "d2": 0.4, "d3": 0.004},
}


def gjr_returns(count, seed):
    model = ConstantMean(None, volatility=GARCH(1, 1, 1), distribution=SkewStudent(seed=seed))
    return model.simulate(list(GJR.values()), count)["data"].to_numpy().copy()


def sv_returns(count, seed):
    rng = np.random.default_rng(seed)
    mu, phi, sigma, nu = SV.values()
    h = [rng.normal(mu, sigma / math.sqrt(1 - phi**2))]
    for shock in rng.normal(0, sigma, count - 1):
        h.append(mu + phi * (h[-1] - mu) + shock)
    return np.exp(np.array(h) / 2) * rng.standard_t(nu, count) * math.sqrt((nu - 2) / nu)


def gram_charlier_density(z, s, k):
    p = 1 + s * (z**3 - 3 * z) / 6 + (k - 3) * (z**4 - 6 * z**2 + 3) / 24
    return np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) * p**2 / (1 + s**2 / 6 + (k - 3) ** 2 / 24)


def gjrsk_returns(count, seed, first=2.0):
    """The returns, their states (mean, h, s, k) and their log-likelihood."""
    m, a1, a2, a3, b0, b1, b2, b3, g0, g1, g2, g3, d0, d1, d2, d3 = GJRSK.values()
    edges = np.linspace(-8, 8, 801)
    h, s, k = first, g0 / (1 - g2), d0 / (1 - d2)
    returns, states, loglik = [], [], 0.0
    for uniform in np.random.default_rng(seed).random(count):
        mass = np.cumsum(gram_charlier_density(edges - 0.01, s, k))
        z = np.interp(uniform, mass / mass[-1], edges)
        mean, u, down = m + a1 * h + a2 * s + a3 * k, z * math.sqrt(h), z < 0
        returns.append(mean + u)
        states.append((mean, h, s, k))
        loglik += math.log(gram_charlier_density(z, s, k) / math.sqrt(h))
        h = b0 + (b1 + b3 * down) * u**2 + b2 * h
        s = g0 + (g1 + g3 * down) * z**3 + g2 * s
        k = d0 + (d1 + d3 * down) * z**4 + d2 * k
    return np.array(returns), np.array(states).T, loglik


def index_bars(market_data, symbol, start, end):
    bars = tickvar.read_bars(market_data / "daily" / "indices" / f"{symbol[:6]}.csv")
    return bars.filter(bars["trade_date"].is_between(*map(date.fromisoformat, (start, end))))


def figures(estimate):
    return {diagnostic.name: diagnostic.statistic for diagnostic in estimate.diagnostics}
