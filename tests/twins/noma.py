"""JUICESD-RIGM in plain NumPy, with the repairs and schedules of the tuned receiver. Arrays are [slots, users]."""

from itertools import islice

import numpy as np
from scipy.special import expit, logit

from grantfree.model import Activity
from grantfree.phy.signals import power
from grantfree.systems.noma.block import Estimate


def softmax(logs):
    """The weights along the first axis, and the log of their sum."""
    peak = logs.max(axis=0)
    weights = np.exp(logs - peak)
    total = weights.sum(axis=0)
    return weights / total, peak + np.log(total)


def rigm(r, v_r, S):
    """(29): one component's mean and variance for each slot. The products share their beginnings."""
    s, s_1 = S[:, None], S[(S.real > 0) & (S.imag > 0), None]

    def first(t):
        g = (r[t] / s_1).mean(axis=0)  # (34a)
        return g, (v_r[t] / power(s_1) + power(r[t] / s_1 - g)).mean(axis=0)  # (34b)

    centres, spreads = r[:, None] / s, v_r[:, None] / power(s)

    def times(g, v, t):
        total, offset = v + spreads[t], centres[t] - g
        w, _ = softmax(-power(offset) / total - np.log(total))  # (36a)
        mu, tau = g + v / total * offset, v * spreads[t] / total  # (36b), (36c)
        g = (w * mu).sum(axis=0)  # (37a)
        return g, (w * (tau + power(mu - g))).sum(axis=0)  # (37b)

    messages, earlier = [], first(0)
    for t in range(len(r)):
        earlier = times(*earlier, t - 1) if t > 1 else earlier
        message = earlier if t else first(1)
        for later in range(max(t + 1, 2), len(r)):
            message = times(*message, later)
        messages.append(message)
    return tuple(map(np.array, zip(*messages, strict=True)))


def csce(r, v_r, S, beta, activity):
    """(41): the log-odds of activity, and the channel's mean and variance."""
    g, v = rigm(r, v_r, S)
    log_odds = logit(activity) + np.log(v / (v + beta)) + power(g) * beta / (v * (v + beta))
    return log_odds, g * beta / (beta + v), beta * v / (beta + v)


def posterior(r, v_r, S, log_odds, g, v):
    """(21) and (22) under the prior (40)."""
    s = S[:, None, None]
    total, offset = v_r + v * power(s), g * s - r
    w, log_mass = softmax(-power(offset) / total - np.log(total))
    mu = r + v_r / total * offset
    mean = (w * mu).sum(axis=0)
    variance = (w * (v_r * v * power(s) / total + power(mu - mean))).sum(axis=0)
    log_odds = log_odds + log_mass - np.log(len(S)) + power(r) / v_r + np.log(v_r)
    active = expit(log_odds)
    return active * mean, active * (variance + (1 - active) * power(mean)), log_odds


def times_real(Y, A):
    """A complex matrix times a real one, without making the real one complex."""
    real, imaginary = np.split(np.vstack([Y.real, Y.imag]) @ A, 2)
    return real + 1j * imaginary


def juicesd_rigm(block, settings):
    R, A, N0 = block.received.astype(complex), block.signatures.astype(float), block.noise[:, None].astype(float)
    S, beta, activity = block.users.points.astype(complex), block.users.gains.astype(float), block.users.activity
    (K, L), T = A.shape, len(R)
    norms = (A * A).sum(axis=1)

    def gamp(prior, merged, run):
        log_odds, g, v = prior
        y, v_y, s = np.zeros((T, K), complex), expit(log_odds) * (power(g) + v), 0
        v_p = (v_y @ norms)[:, None] / L  # (13)
        d, lowest, warming = settings.damping * (2 / 3) ** run, np.inf, merged and run > 0
        while True:
            residual = R - (times_real(y, A) - v_p * s)  # (14)
            tau = np.maximum(v_p + N0, settings.variance_floor * power(residual).mean(axis=1, keepdims=True))
            lowest = min(lowest, tau.sum())
            if tau.sum() > 4 * lowest and run < settings.restarts:
                return False
            s = residual / tau  # (15) to (18)
            v_r = tau / norms  # (19)
            r = y + v_r * times_real(s, A.T)  # (20)
            prior = csce(r, v_r, S, beta, activity) if merged and not warming else prior
            new_y, new_v_y, log_odds = posterior(r, v_r, S, *prior)
            yield r, v_r, new_y, log_odds
            change, before = power(new_y - y).sum() / L, v_p.sum()
            y, v_y = d * new_y + (1 - d) * y, d * new_v_y + (1 - d) * v_y
            v_p = (v_y @ norms)[:, None] / L
            if max(change, 0.1 * abs(before - v_p.sum())) < (3e-3 if warming else settings.tolerance) * tau.sum():
                if not warming:
                    return True
                warming = False

    def runs(prior, merged):
        for run in range(settings.restarts + 1):
            if (yield from gamp(prior, merged, run)):
                return

    def smd(prior, merged):
        return islice(runs(prior, merged), settings.inner_iterations)

    def decide(y, log_odds):
        found = Activity(expit(log_odds.mean(axis=0)), log_odds.mean(axis=0), logit(settings.threshold))  # (10)
        h, symbols = y[0] / S[0], np.zeros((T - 1, K), int)  # (11)
        symbols[:, found.detected] = block.users.constellation.nearest(y[1:, found.detected] / h[found.detected])
        return Estimate(activity=found, channels=h, symbols=symbols)

    prior = np.full((T, K), logit(activity)), np.zeros((T, K)), np.tile(beta, (T, 1))  # (8)
    if settings.schedule == "merged":
        yield from (decide(y, log_odds) for _, _, y, log_odds in smd(prior, merged=True))
        return
    previous = None
    for _ in range(settings.outer_iterations):
        *_, (r, v_r, y, log_odds) = smd(prior, merged=False)
        yield decide(y, log_odds)
        if previous is not None and power(y - previous).sum() < settings.tolerance * v_r.mean() * R.size:
            return
        prior, previous = csce(r, v_r, S, beta, activity), y
