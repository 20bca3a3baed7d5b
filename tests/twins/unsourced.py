"""The joint receiver of Li, Wu et al. in plain float64 NumPy, with the repairs and no shortcuts.

Equation numbers are the paper's. The noise has variance 1, and a channel has power P.
"""

import numpy as np
from scipy.special import expit, logit

from grantfree.model import Activity
from grantfree.systems.unsourced.block import Estimate

CHUNK = 32  # preambles at a time, so that the temporaries stay in the cache


def algorithm_2(Y, A, P, pa, settings):
    """With diagonal covariances. A is [preambles, Lp], and messages are [preambles, Lp, M]."""
    (K, L), M, damping = A.shape, Y.shape[1], settings.damping
    mu, sigma, p = np.zeros((K, L, M), complex), np.full((K, L, M), P), np.full((K, L, 1), pa)
    mu_dec, sigma_dec, l_dec = np.zeros((K, M), complex), np.zeros((K, M)), np.zeros(K)
    A, chunks = A[:, :, None], [slice(start, start + CHUNK) for start in range(0, K, CHUNK)]

    def terms(k):
        return A[k] * p[k] * mu[k], abs(A[k]) ** 2 * p[k] * (sigma[k] + (1 - p[k]) * abs(mu[k]) ** 2)

    for _ in range(settings.preamble_iterations):
        mean, variance = map(sum, zip(*([each.sum(0) for each in terms(k)] for k in chunks), strict=True))
        for k in chunks:
            own_mean, own_variance = terms(k)
            r = Y - mean + own_mean  # (16)
            sigma_z = variance - own_variance + 1  # (19)
            sigma_on = abs(A[k]) ** 2 * sigma[k] + sigma_z  # (24)
            l_sn = np.log(sigma_z / sigma_on) + abs(r) ** 2 / sigma_z - abs(r - A[k] * mu[k]) ** 2 / sigma_on
            l_sn = l_sn.sum(2, keepdims=True)  # (26)
            linear, precision = A[k].conj() * r / sigma_z, abs(A[k]) ** 2 / sigma_z  # (20), (21)
            sigma_dec[k] = 1 / (precision.sum(1) + 1 / P)  # (33)
            mu_dec[k] = sigma_dec[k] * linear.sum(1)  # (32)
            l_dec[k] = logit(pa) + l_sn.sum((1, 2))
            sigma_vn = 1 / (1 / sigma_dec[k, None] - precision)  # (29)
            mu[k] += damping * (sigma_vn * (linear.sum(1, keepdims=True) - linear) - mu[k])  # (28)
            sigma[k] += damping * (sigma_vn - sigma[k])
            p[k] += damping * (expit(l_dec[k, None, None] - l_sn) - p[k])  # (31)
    l_ce = np.log(sigma_dec / (P + sigma_dec)) + abs(mu_dec) ** 2 * (1 / sigma_dec - 1 / (P + sigma_dec))  # (36)
    return mu_dec, sigma_dec.mean(1), l_dec + l_ce.sum(1)


def amp(Y, A, P, pa, settings):
    """It stops when the residual's variance has settled, as the tuned one does."""
    (K, L), M, matched, strengths = A.shape, Y.shape[1], A.conj(), abs(A) ** 2
    X, X_damped, v = np.zeros((K, M), complex), np.zeros((K, M), complex), np.full(K, pa * P)
    S, Z, V, weight, level = np.zeros((L, M), complex), 0, 0, 1, np.inf
    for _ in range(settings.preamble_iterations):
        V_new = v @ strengths
        Z, V = Z + weight * (A.T @ X - V_new[:, None] * S - Z), V + weight * (V_new - V)
        total = V + 1 + max(np.mean(abs(Y - Z) ** 2) - V.mean() - 1, 0)
        S, precision, weight = (Y - Z) / total[:, None], strengths @ (1 / total), settings.damping
        error = P / (1 + P * precision)
        mu = error[:, None] * (matched @ S + precision[:, None] * X_damped)
        energy = np.sum(abs(mu) ** 2, 1)
        log_odds = logit(pa) + energy / error + M * np.log(error / P)
        p = expit(np.maximum(log_odds, -100))
        X, v = p[:, None] * mu, p * (error + (1 - p) * energy / M)
        X_damped += weight * (X - X_damped)
        level, before = total.sum(), level
        if settings.shortcuts and abs(before / level - 1) < 5e-3:
            break
    return mu, error, log_odds


def algorithm_1(block, settings):
    """Returns each accepted candidate's preambles, channel and error, and what was received."""
    scheme, P, front_end = block.scheme, block.scheme.symbol_power, {"diagonal": algorithm_2, "amp": amp}
    A, B0, words = scheme.codebook.astype(complex), scheme.slide_bits, len(scheme.codebook)
    possible, users, flagged, accepted, feedback, received = np.arange(words), block.users, [], [], [], []
    for t in range(settings.retransmissions + 1):
        received.append(block.air.preambles(feedback).astype(complex))
        pa = min(max(users, 1) / len(possible), 0.9)
        mu, sigma, log_odds = front_end[settings.front_end](received[-1], A[possible], P, pa, settings)
        parents, flagged, users = flagged, [], 0
        for k in np.flatnonzero(log_odds >= 0):
            path = [possible[k]]
            if parents:
                fitting = [each for each in parents if each[0][-1] % (words >> B0) == possible[k] >> B0]
                path = max(fitting, key=lambda parent: np.vdot(parent[1], mu[k]).real)[0] + path
            shrinkage = 1 - sigma[k] / P
            energy = (np.mean(abs(mu[k] / shrinkage) ** 2) - sigma[k] / shrinkage) / P  # (14)
            collided = energy > settings.collision_threshold and t < settings.retransmissions
            (flagged if collided else accepted).append((path, mu[k], sigma[k]))
            users += energy * collided
        if not flagged:
            break
        feedback.append(np.array([path[-1] for path, _, _ in flagged]))
        possible, users = np.unique((feedback[-1][:, None] * 2**B0 + np.arange(2**B0)) % words), round(users)
    return accepted, np.vstack(received), block.air.data(feedback).astype(complex)


class Graph:
    """The messages of Algorithm 3, for a code whose checks all have the same degree."""

    def __init__(self, scheme, users, antennas):
        self.scheme, self.bits = scheme, scheme.constellation.bits_per_symbol
        self.variables = scheme.code.edge_variables.reshape(len(scheme.code.check_starts) - 1, -1)
        self.incidence = np.eye(scheme.code.length)[self.variables.ravel()]
        self.E = np.zeros((users, scheme.symbol_count, antennas), complex)  # (45), (51)
        self.R = np.zeros((users, *self.variables.shape))

    def iterate(self, Y, noise, H, positions, k):
        """Lines 5 to 9 for the users k. Returns the detector's LLRs and the decoder's."""
        h, at, E, R = H[k, None, :], positions[k], self.E[k], self.R[k]
        means, variances = h * E, abs(h) ** 2 * (1 - abs(E) ** 2)
        mean, variance = np.zeros_like(Y), np.zeros(Y.shape) + noise[:, None]
        for own, own_mean, own_variance in zip(at, means, variances, strict=True):
            mean[own] += own_mean
            variance[own] += own_variance
        matched = h.conj() * ((Y - mean)[at] + means) / (variance[at] - variances)  # (43), (44)
        Lambda = 4 * matched.real if self.bits == 1 else 8**0.5 * np.stack([matched.real, matched.imag], 2)
        Lambda = Lambda.reshape(len(k), self.scheme.code.length, -1)  # (41), (50)
        llrs = Lambda.sum(2)
        Q = (llrs + R.reshape(len(k), -1) @ self.incidence)[:, self.variables] - R  # (39)
        t = np.tanh(Q / 2)
        t[t == 0] = 1e-30
        self.R[k] = R = 2 * np.arctanh((1 - 2.0**-23) * t.prod(2, keepdims=True) / t)  # (40)
        extrinsic = R.reshape(len(k), -1) @ self.incidence
        signs = np.tanh(((llrs + extrinsic)[:, :, None] - Lambda) / 2)  # (47)
        self.E[k] = signs if self.bits == 1 else (signs[:, ::2] + 1j * signs[:, 1::2]) / 2**0.5
        return llrs, extrinsic


def joint(block, settings):
    """Algorithm 4. Its estimates hold the list, and nothing for the views or the other metrics."""
    scheme, P, code = block.scheme, block.scheme.symbol_power, block.scheme.code
    accepted, Yp, Yc = algorithm_1(block, settings)
    paths, H, errors = ([each[i] for each in accepted] for i in range(3))
    K, H, errors, first = len(paths), np.array(H), np.array(errors), np.array([path[0] for path in paths])
    positions, Xp = scheme.positions(np.array([path[-1] for path in paths])), np.zeros((K, len(Yp)), complex)
    Xc, occupied = np.zeros((K, len(Yc)), complex), np.zeros((K, len(Yc)))
    for k, path in enumerate(paths):
        Xp[k, : len(path) * scheme.pilot_length], occupied[k, positions[k]] = scheme.codebook[path].ravel(), 1
    decoded, words = np.zeros(K, bool), np.zeros((K, code.length), np.uint8)
    activity = Activity(*np.zeros((2, len(scheme.codebook))), 1.0)
    for _ in range(settings.outer_iterations + 1):
        graph, before = Graph(scheme, K, H.shape[1]), decoded.sum()
        while len(k := np.flatnonzero(~decoded)):
            Y = Yc - Xc.T @ H  # (57)
            for _ in range(settings.decoder_iterations):
                bits = (sum(graph.iterate(Y, 1 + errors @ occupied, H, positions, k)) < 0).astype(np.uint8)  # (49)
                new = code.satisfied_by(bits) & ~decoded[k]
                words[k[new]], decoded[k[new]] = bits[new], True
                if decoded.all():
                    break
            Xc[np.flatnonzero(decoded)[:, None], positions[decoded]] = scheme.constellation.modulate(words[decoded])
            if not decoded[k].any():
                break
        yield Estimate(activity=activity, messages=scheme.messages(first[decoded], words[decoded]))
        if decoded.sum() == before:
            return
        weighted = Xc.conj() / (1 + P * occupied[~decoded].sum(0))
        covariance = np.linalg.inv(Xp.conj() @ Xp.T + weighted @ Xc.T + np.eye(K) / P)
        H, errors = covariance @ (Xp.conj() @ Yp + weighted @ Yc), covariance.diagonal().real
