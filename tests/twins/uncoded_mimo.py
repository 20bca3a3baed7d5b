"""The BiGAMP of Zhang, Cui and Chen in float64 NumPy: a line of the paper to a line of code.

It has the repairs, behind their switches, and the scalar variances of the paper's Assumption 1,
and follows every device in every column.
Matrices are laid out as in the paper: A is [L, N], X is [N, M]. It decides only once, at the end.
"""

import numpy as np
from scipy.special import expit, logit

from grantfree.inference.row_sparse import Fit
from grantfree.model import Activity
from grantfree.systems.uncoded_mimo.block import Estimate


def power(z):
    return z.real**2 + z.imag**2


def log_likelihoods(q_over_vq, over_vq, codebook):
    """[devices × words, codewords]."""
    J = codebook.shape[1]
    return 2 * (q_over_vq.T.reshape(-1, J) @ codebook.conj().T).real - over_vq.T.reshape(-1, J) @ power(codebook).T


def gaussian_prior(q_over_vq, over_vq, _):
    va = 1 / (1 + over_vq)
    return q_over_vq * va, va  # (37)


def codebook_prior(q_over_vq, over_vq, codebook):
    weights = log_likelihoods(q_over_vq, over_vq, codebook)
    weights = np.exp(np.maximum(weights - weights.max(axis=1, keepdims=True), -100))
    weights /= weights.sum(axis=1, keepdims=True)
    a = (weights @ codebook.view(float)).view(complex).reshape(q_over_vq.T.shape).T  # (28b)
    return a, np.maximum((weights @ power(codebook)).reshape(over_vq.T.shape).T - power(a), 0)  # (28d)


def algorithm_1(block, settings, g_a, largest_step, may_restart):
    Y = np.vstack([block.received_pilots, block.received_data]).astype(complex)
    C, codebook = block.pilots.T.astype(complex), block.codebook.astype(complex)
    beta, eps, (Lp, N), (L, M) = block.gains, block.activity_prior, C.shape, Y.shape
    pilot, data = slice(0, Lp), slice(Lp, L)
    A, va = np.vstack([C, np.zeros((L - Lp, N))]), np.vstack([np.zeros((Lp, N)), np.ones((L - Lp, N))])
    X, vx = np.zeros((N, M), complex), eps * beta
    if settings.start == "printed":
        va, vx = np.full((L, N), float(L)), beta
    least = 0 if settings.own_term_floor else -np.inf
    A_bar, X_bar, S, P_hat, P, vp = A.copy(), X, np.zeros_like(Y), 0, 0, 0
    step, weight, misfit, llr = largest_step, 1, np.inf, None
    for t in range(settings.iterations + 1):
        P_before, P = P, A @ X  # (31a)
        vp_bar = power(A) @ vx + va @ power(X).mean(axis=1)  # (31b)
        P_hat = weight * (P - vp_bar[:, None] * S) + (1 - weight) * P_hat  # (30a)
        vp = weight * (vp_bar + va @ vx) + (1 - weight) * vp  # (30b)
        total = vp + 1
        va[pilot] = 0
        for part in (pilot, data) if settings.residual_floor else ():  # repair: never below the measured residual
            total[part] += max(power(Y - P_hat)[part].mean() - total[part].mean(), 0)
        S, vs = (Y - P_hat) / total[:, None], 1 / total  # (18), (36)
        known_p, known_d = (vs[part] @ power(A_bar[part]) for part in (pilot, data))
        vr = 1 / (known_p + known_d)  # (33)
        own = known_p + np.maximum(known_d - vs @ va, least)  # repair: floored at 0
        R = vr[:, None] * (A_bar.conj().T @ S + own[:, None] * X_bar)  # (32)
        known = power(X_bar).sum(axis=1)
        over_vq = np.outer(vs[data], known)  # (35)
        q_over_vq = (
            S[data] @ X_bar.conj().T + np.outer(vs[data], np.maximum(known - M * vx, least)) * A_bar[data]
        )  # (34)
        if t:
            misfit_before, misfit = misfit, power(Y - P).sum() / power(Y).sum()
            fit = Fit(misfit, power(Y - P_hat).mean())
            printed = settings.stop_rule == "paper"
            kappa, fewest = (settings.paper_tolerance, 1) if printed else (settings.tolerance * step**2, 4)
            still = power(P - P_before).sum() <= kappa * power(P_before).sum()
            if (
                t == settings.iterations
                or (t >= settings.warm_up + fewest and still)
                or misfit > 1e3
                or (fit.blown_up and may_restart and t > settings.warm_up + 8)
            ):
                break
            if settings.adaptive_damping:
                step = max(step / 2, largest_step / 4) if misfit > misfit_before else min(step * 1.1, largest_step)
        weight = step
        if t >= settings.warm_up:
            A[data], va[data] = g_a(q_over_vq, over_vq, codebook)
        r2 = power(R).mean(axis=1)
        llr = M * ((1 / vr - 1 / (beta + vr)) * r2 - np.log1p(beta / vr))  # (40)
        phi, shrink = expit(logit(eps) + llr), beta / (beta + vr)  # (39)
        X = (phi * shrink)[:, None] * R  # (38)
        vx = phi * (1 - phi) * shrink**2 * r2 + phi * shrink * vr  # (41)
        A_bar, X_bar = step * A + (1 - step) * A_bar, step * X + (1 - step) * X_bar
    activity = Activity(phi, llr, settings.threshold)
    users = np.flatnonzero(activity.detected)
    words = log_likelihoods(q_over_vq[:, users], over_vq[:, users], codebook).argmax(axis=1)  # repair
    if settings.decision == "printed":
        d_hat = A[data, users].T.reshape(-1, 1, codebook.shape[1])
        words = np.linalg.norm(d_hat - codebook, axis=2).argmin(axis=1)  # (54)
    words = words.reshape(len(users), (L - Lp) // codebook.shape[1])
    return Estimate(activity=activity, users=users, channels=X[users], symbols=A[data, users].T, words=words, fit=fit)


def _with_restarts(block, settings, g_a):
    for run in range(settings.restarts + 1):
        estimate = algorithm_1(block, settings, g_a, settings.damping / 2**run, run < settings.restarts)
        if not estimate.fit.blown_up:
            break
    yield estimate


def bigamp(block, settings):
    return _with_restarts(block, settings, gaussian_prior)


def bigamp_codebook(block, settings):
    return _with_restarts(block, settings, codebook_prior)
