"""Lehmann's receiver in float64 NumPy: a line of the paper to a line of code.

Everything is batched over subcarriers, except the Kalman recursions, whose two directions run together.
Vectors are [N, NR] and matrices [N, NR, NR]. The noise has variance 1.
"""

import numpy as np
from scipy.special import expit, log_expit, logit, logsumexp

from grantfree.model import Activity
from grantfree.systems.ofdm.block import Estimate


def outer(x):
    return x[..., :, None] * x[..., None, :].conj()


def times(scalar, matrix):
    return scalar[..., None, None] * matrix


def log_normal(residuals, S):
    """log CN(r; 0, S) up to a constant, for each r of [K, N, NR]."""
    r = residuals.transpose(1, 2, 0)
    return -(r.conj() * np.linalg.solve(S, r)).sum(axis=1).real.T - np.linalg.slogdet(S)[1]


def smoother(z, h, R, q):
    """(22) and (23), for z = h x + noise of covariance R."""
    (N, NR), eye = z.shape, np.eye(z.shape[1])
    z, h, R = (np.stack([each, each[::-1]], axis=1) for each in (z[..., None], h[:, None, None], R))
    xs, Ps = np.empty((N, 2, NR, 1), complex), np.empty((N, 2, NR, NR), complex)
    x, P, Q, h_conj = np.zeros((2, NR, 1)), np.stack([eye, eye]), q * eye, h.conj()
    for n in range(N):
        xs[n], Ps[n] = x, P
        cross = h_conj[n] * P
        K = cross @ np.linalg.inv(h[n] * cross + R[n])
        x, P = x + K @ (z[n] - h[n] * x), P - h[n] * K @ P + Q
    forward, backward = np.linalg.inv(Ps[:, 0]), np.linalg.inv(Ps[::-1, 1])
    P = np.linalg.inv(forward + backward)
    return (P @ (forward @ xs[:, 0] + backward @ xs[::-1, 1]))[..., 0], P


def joint(block, settings):
    frame, y = block.frame, block.received.T
    (N, NR), U, data, labels = y.shape, frame.users, frame.data, frame.constellation.labels.astype(float)
    eye, amplitude = np.eye(NR), np.sqrt(block.energies)
    q = settings.drift_factor * block.channel_step  # 3
    x, P = np.zeros((U, N, NR), complex), np.tile(eye + 0j, (U, N, 1, 1))  # 2
    a, priors, log_odds = np.ones((U, N)), np.zeros((U, frame.slots)), np.zeros(U)
    m, e = amplitude[:, None] * frame.pilots + 0j, block.energies[:, None] * frame.pilots
    llrs, payloads = np.zeros((U, frame.word_length)), np.zeros((U, frame.payload_length), np.uint8)

    def symbol_messages(u):
        L = priors[u].reshape(len(data), -1).T
        log_p = (1 - labels) @ log_expit(L) + labels @ log_expit(-L)
        d = amplitude[u] * frame.points
        m[u, data], e[u, data] = d @ np.exp(log_p), abs(d) ** 2 @ np.exp(log_p)
        return log_p

    def interference(u):
        h = a[u] * m[u]  # 15
        return h[:, None] * x[u], times(a[u] * e[u], P[u]) + times(a[u] * e[u] - abs(h) ** 2, outer(x[u]))  # 16

    log_p = [symbol_messages(u) for u in range(U)]
    means, covariances = (np.array(each) for each in zip(*map(interference, range(U)), strict=True))
    for iteration in range(settings.outer_iterations):
        for u in range(U):
            others = np.arange(U) != u
            z, C = y - means[others].sum(axis=0), eye + covariances[others].sum(axis=0)
            h = a[u] * m[u]
            x[u], P[u] = smoother(z, h, C + times(a[u] * e[u] - abs(h) ** 2, eye), q)  # 20, 21

            table, xx, a_d = np.empty((len(labels), len(data))), outer(x[u]), a[u, data]
            for ring in frame.rings:
                d = amplitude[u] * frame.points[ring]
                D = abs(d[0]) ** 2 * (times(a_d, P[u, data]) + times(a_d * (1 - a_d), xx[data]))  # 27
                table[ring] = log_normal(z[data] - (d[:, None] * a_d)[..., None] * x[u, data], C[data] + D)  # 25, 26
            table += log_p[u]
            by_bit = [logsumexp(table[bit == 0], axis=0) - logsumexp(table[bit == 1], axis=0) for bit in labels.T]
            llrs[u] = np.clip(np.transpose(by_bit).ravel() - priors[u], -30, 30)[block.interleavers[u]]

            decoded = frame.code.decode(llrs[u, None])
            payloads[u], priors[u, block.interleavers[u]] = decoded.payload[0] < 0, decoded.extrinsic[0]
            log_p[u] = symbol_messages(u)

            D = times(e[u], P[u]) + times(e[u] - abs(m[u]) ** 2, xx)  # 31
            votes = (log_normal((z - m[u, :, None] * x[u])[None], C + D) - log_normal(z[None], C))[0]  # 29, 30
            if iteration == 0 and settings.first_votes == "pilots":
                votes *= frame.pilots[u]
            log_odds[u] = logit(block.activity_prior) + votes.sum()  # 13
            a[u] = expit(log_odds[u] - votes)  # 12
            means[u], covariances[u] = interference(u)
        yield Estimate(
            activity=Activity(expit(log_odds), log_odds.copy(), logit(settings.threshold)),  # 14
            channels=x.transpose(0, 2, 1).copy(),
            channel_variances=np.einsum("unii->uin", P).real.copy(),
            equalised=np.zeros((U, len(data))),  # only the views use them
            llrs=llrs.copy(),
            feedback=np.take_along_axis(priors, block.interleavers, axis=1),
            payloads=payloads.copy(),
        )
