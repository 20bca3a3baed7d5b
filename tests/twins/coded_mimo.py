"""The turbo receiver of Bian, Mao and Zhang in float64 NumPy: a line of the paper to a line of code.

It has the repairs, each behind its switch, and none of the shortcuts.
Matrices are laid out as in the paper: H is [M, N], X is [N, T].
"""

import numpy as np
from scipy.special import expit, logit

from grantfree.model import Activity
from grantfree.systems.coded_mimo.block import Estimate


def algorithm_2(Y, Xp, beta, lam, H, Vh, settings, points=None, log_eta=None, rho_before=None, pooled=True):
    """BiG-AMP, or AMP when Y has only pilot columns. `log_eta` is [points, N, Ld]."""
    (N, L), T, omega = Xp.shape, Y.shape[1], settings.damping
    pilot, data = slice(0, L), slice(L, T)
    X = np.hstack([Xp, np.zeros((N, T - L))])
    Vx = np.hstack([np.zeros((N, L)), np.ones((N, T - L))])
    start, S, H_bar, X_bar = (H, Vh), np.zeros_like(Y), H, X
    Mp_bar = Vp_bar = Z = log_likelihood = None
    levels, least = [], 0 if getattr(settings, "own_term_floor", True) else -np.inf
    for i in range(settings.inner_iterations):
        onsager = Vh @ abs(X) ** 2 + abs(H) ** 2 @ Vx
        Mp = H @ X - S * onsager  # 3
        Vp = onsager + Vh @ Vx  # 4
        Mp_bar = omega * Mp + (1 - omega) * Mp_bar if i else Mp
        Vp_bar = omega * Vp + (1 - omega) * Vp_bar if i else Vp
        total = Vp_bar + 1
        shortfall = np.zeros(T)
        for part in (pilot, data) if T > L else (pilot,):
            shortfall[part] = max(np.mean(abs(Y - Mp_bar)[:, part] ** 2) - total[:, part].mean(), 0)
        levels.append((total + shortfall).mean())
        total += shortfall * settings.residual_floor  # repair: never below the measured residual
        S, Vs = (Y - Mp_bar) / total, 1 / total  # 5 to 8
        known_p, known_d = (Vs[:, part] @ (abs(X_bar[:, part]) ** 2).T for part in (pilot, data))
        Qh = 1 / (known_p + known_d)  # 9, 11, 14
        own = known_p + np.maximum(known_d - Vs[:, data] @ Vx[:, data].T, least)  # repair: floored at 0
        Ph = Qh * (own * H_bar + S @ X_bar.conj().T)  # 10, 12, 13
        K = np.log(Qh / (Qh + beta)) + abs(Ph) ** 2 * beta / ((Qh + beta) * Qh)  # 15
        log_odds = logit(lam) + (K.sum(axis=0) if pooled else K)  # 16, 17, 19
        rho = expit(log_odds)
        mu, tau = beta * Ph / (beta + Qh), beta * Qh / (beta + Qh)  # 18
        if T > L:
            known = (abs(H_bar) ** 2).T @ Vs[:, data]  # 22, as 1/Qx
            linear = X_bar[:, data] * np.maximum(known - Vh.T @ Vs[:, data], least) + H_bar.conj().T @ S[:, data]  # 23
            s = points[:, None, None]
            log_likelihood = 2 * (s.real * linear.real + s.imag * linear.imag) - abs(s) ** 2 * known
            eta = log_eta + log_likelihood
            eta = np.exp(eta - eta.max(axis=0))
            eta /= eta.sum(axis=0)  # 24
            mean = np.tensordot(points, eta, axes=1)
            X = np.hstack([Xp, rho_before[:, None] * mean])  # 25
            spread = np.maximum(np.tensordot(abs(points) ** 2, eta, axes=1) - abs(mean) ** 2, 0)
            Vx[:, data] = rho_before[:, None] ** 2 * spread  # 26
        H = rho * mu  # 20
        Vh = rho * (tau + (1 - rho) * abs(mu) ** 2)  # 21
        H_bar, X_bar = omega * H + (1 - omega) * H_bar, omega * X + (1 - omega) * X_bar
        Z_before, Z = Z, Y - S
        if T > L and settings.restarts and i >= 6 and levels[-1] > 1.2 * levels[0]:  # repair: it has blown up
            gentler = settings.extending(settings, damping=omega * 2 / 3, restarts=settings.restarts - 1)
            return algorithm_2(Y, Xp, beta, lam, *start, gentler, points, log_eta, rho_before)
        if settings.stop_rule == "paper":
            if i and np.sum(abs(Z - Z_before) ** 2) <= settings.inner_tolerance * np.sum(abs(Z_before) ** 2):
                break
        elif i >= 3 and abs(levels[-1] - levels[-2]) < settings.residual_tolerance * levels[-2]:
            break
    return H, Vh, (log_odds if pooled else logit(rho.mean(axis=0))), X[:, data], log_likelihood


def amp(block, lam, settings):
    Yp, Xp = block.received_pilots.T.astype(complex), block.pilots.astype(complex)
    H = np.zeros((len(Yp), len(Xp)), complex)
    Vh = np.tile(lam * block.gains, (len(Yp), 1))
    return algorithm_2(Yp, Xp, block.gains, lam, H, Vh, settings, pooled=settings.amp == "pooled")[:3]


def turbo(block, settings):
    """Algorithm 1."""
    Y = np.vstack([block.received_pilots, block.received_data]).T.astype(complex)
    Xp, constellation = block.pilots.astype(complex), block.format.constellation
    points, labels = constellation.points.astype(complex), constellation.labels
    lam = block.activity_prior
    H, Vh, log_odds = amp(block, lam, settings)
    La = np.zeros((block.users, len(block.received_data), labels.shape[1]))
    X = None
    for _ in range(settings.outer_iterations):
        log_eta = -np.einsum("sb,ntb->snt", labels, La)  # (25), (26)
        X_before = X
        H, Vh, log_odds, X, log_likelihood = algorithm_2(
            Y, Xp, block.gains, lam, H, Vh, settings, points, log_eta, expit(log_odds)
        )
        lam = settings.learning_rate * expit(log_odds) + (1 - settings.learning_rate) * lam
        detected = log_odds >= logit(settings.threshold)
        posterior = (log_eta + log_likelihood)[:, detected]
        Lp = [np.logaddexp.reduce(posterior[bit == 0]) - np.logaddexp.reduce(posterior[bit == 1]) for bit in labels.T]
        Le = np.stack(Lp, axis=-1) - La[detected]  # (20) to (22)
        packets = block.format.decode(
            Le.reshape(len(Le), block.format.code.length),
            detected,
            require_codeword=settings.require_codeword,
            saturate=settings.codeword_feedback == "saturated",
        )
        La[detected] = packets.feedback[detected].reshape(Le.shape)  # (24)
        activity = Activity(lam, np.clip(log_odds, -1e12, 1e12), logit(settings.threshold))
        yield Estimate(activity=activity, channels=H.T, packets=packets, equalised=X[detected])
        if X_before is not None and (
            np.sum(abs(X - X_before) ** 2) <= settings.outer_tolerance * np.sum(abs(X_before) ** 2)
        ):
            return
