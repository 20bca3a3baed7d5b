"""Message passing on Y = Σ xₖhₖᵀ + Z, in which every candidate's symbols, channel and presence are all unsure.

It is bilinear AMP, swept one candidate at a time so that it needs no damping. A candidate's symbols are judged by a
channel estimate from which their own part has been taken out, and the other way round. So unsure symbols can train
the channel without confirming themselves. The antennas run along vector lanes.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import logit

from grantfree.base.arrays import Bits, Complexes, Ints, Mask, Reals
from grantfree.base.jit import inlined, kernel
from grantfree.base.lanes import WIDTH, fast_exp, fast_log, load, spread, store
from grantfree.phy.signals import power
from grantfree.systems.unsourced.front_end import screen
from grantfree.systems.unsourced.pairs import CROWDED, channel_difference
from grantfree.systems.unsourced.protocol import activity_prior
from grantfree.systems.unsourced.scheme import Scheme

ABSENT = -8.0
"""The log-odds below which a candidate is left out of the signal."""
_PROVEN = 100.0  # the least evidence of a candidate whose word has been accepted
_F = np.float32


@dataclass(frozen=True)
class Hypotheses:
    """One row for each candidate, changed in place. Its symbols and channel are those given that it is present."""

    preambles: Ints
    uses: Ints
    """The channel uses of its preamble, and then of its data symbols."""
    symbols: Complexes
    """Their means, in the same order."""
    channels: Complexes
    errors: Reals
    llrs: Reals
    priors: Reals
    """The log-odds that it is present, before the signal is seen."""
    log_odds: Reals
    proposed: Mask
    """Whether the decoder has offered a word for it."""
    information: Bits
    words: Bits
    decoded: Mask
    """Whether that word has been accepted."""

    @classmethod
    def new(cls, scheme: Scheme, preambles: Ints, antennas: int, prior: float) -> Self:
        count, length = len(preambles), scheme.pilot_length
        uses = np.hstack([np.tile(np.arange(length), (count, 1)), length + scheme.positions(preambles)])
        symbols = np.zeros(uses.shape, np.complex64)
        symbols[:, :length] = scheme.codebook[preambles]
        return cls(
            preambles,
            uses.astype(np.uint32),
            symbols,
            np.zeros((count, antennas), np.complex64),
            np.full(count, scheme.symbol_power, _F),
            np.zeros((count, scheme.code.length), _F),
            np.full(count, prior),
            np.full(count, ABSENT),
            np.zeros(count, bool),
            np.zeros((count, scheme.code.dimension), np.uint8),
            np.zeros((count, scheme.code.length), np.uint8),
            np.zeros(count, bool),
        )

    def __len__(self) -> int:
        return len(self.preambles)

    def __getitem__(self, rows: Ints | Mask) -> Self:
        return replace(self, **{name: array[rows] for name, array in vars(self).items()})

    def __add__(self, others: Self) -> Self:
        return replace(self, **{name: np.concatenate([own, vars(others)[name]]) for name, own in vars(self).items()})

    def propose(self, rows: Ints, information: Bits, words: Bits) -> None:
        self.proposed[rows], self.information[rows], self.words[rows] = True, information, words

    def dismiss(self, rows: Ints) -> None:
        """The next sweep takes them out of the signal."""
        self.priors[rows], self.proposed[rows], self.decoded[rows] = -np.inf, False, False


class BilinearAmp:
    """The residual of one frame, and the hypotheses that have been taken from it."""

    def __init__(self, scheme: Scheme, frame: Complexes, users: int) -> None:
        self._scheme, (length, self._antennas) = scheme, frame.shape
        self._prior = float(logit(activity_prior(users, len(scheme.codebook))))
        self.hypotheses = Hypotheses.new(scheme, np.zeros(0, np.int64), self._antennas, self._prior)
        padded = np.pad(frame, ((0, 0), (0, -self._antennas % WIDTH))).reshape(length, -1, WIDTH).swapaxes(0, 1)
        self._residual = np.ascontiguousarray(np.stack([padded.real, padded.imag], axis=2), _F)
        """With its Onsager term, [groups of antennas, channel uses, real and imaginary, WIDTH]."""
        self._onsager = np.zeros_like(self._residual)
        self._precisions = self._measured_precisions(np.zeros(length, _F))

    def screen(self) -> Reals:
        """The log-odds, from the preambles' residual alone, that each preamble has a user not yet explained."""
        scheme, precisions = self._scheme, self._precisions[: self._scheme.pilot_length]
        weighted = self._residual_at(np.arange(len(precisions))) * precisions[:, None]
        precision = scheme.pilot_power * float(precisions.sum())
        return self._prior + screen(scheme.codebook, weighted, precision, scheme.symbol_power)

    def admit(self, preambles: Ints) -> None:
        self.hypotheses += Hypotheses.new(self._scheme, preambles, self._antennas, self._prior)

    def split(self, row: int) -> None:
        """If a candidate's preamble is strong enough for two users, replace it by two."""
        scheme, own, length = self._scheme, self.hypotheses[np.array([row, row])], self._scheme.pilot_length
        signal = self._residual_at(own.uses[0]) + np.outer(own.symbols[0], own.channels[0])
        total = own.symbols[0, :length].conj() @ signal[:length] / scheme.pilot_energy
        noise = 1 / (scheme.pilot_energy * self._precisions[:length].mean())
        if power(total).mean() - noise < CROWDED * scheme.symbol_power:
            return
        total *= scheme.symbol_power / (scheme.symbol_power + noise / 2)
        difference = channel_difference(signal[length:], total, real=scheme.constellation.bits_per_symbol == 1)
        halves = Hypotheses.new(scheme, own.preambles, self._antennas, self._prior)
        halves.channels[:] = (total + difference) / 2, (total - difference) / 2
        self.hypotheses.dismiss(np.array([row]))
        self.hypotheses += halves

    def prune(self) -> None:
        self.hypotheses = self.hypotheses[self.hypotheses.log_odds > ABSENT]

    def sweep(self, least_log_odds: float) -> None:
        """Update every candidate once. A proposed word is accepted if its log-odds of being right reach this."""
        scheme, own = self._scheme, self.hypotheses
        reactions, variances = np.zeros((2, len(self._precisions)), _F)
        _sweep(
            self._residual.reshape(len(self._residual), -1, WIDTH), self._precisions, reactions, variances,
            own.uses, own.symbols, own.channels, own.errors, own.llrs, own.priors, own.log_odds,
            own.proposed, own.words, own.decoded,
            scheme.pilot_length, scheme.symbol_power, least_log_odds + scheme.data_bits * np.log(2),
        )  # fmt: skip
        _renew_onsager(self._residual, self._onsager, np.minimum(reactions * self._precisions, _F(0.9)))
        self._precisions = self._measured_precisions(variances)

    def _residual_at(self, uses: Ints) -> Complexes:
        real, imaginary = self._residual[:, uses].transpose(2, 1, 0, 3).reshape(2, len(uses), -1)
        return (real + 1j * imaginary)[:, : self._antennas]

    def _measured_precisions(self, variances: Reals) -> Reals:
        """The candidates' doubts give the shape, and the residual the level: noise and unseen users are learnt."""
        measured = np.einsum("gtpw,gtpw->t", self._residual, self._residual) / self._antennas
        totals, split, unexplained = 1 + variances, self._scheme.pilot_length, 0.0
        # A user who hides behind another's preamble shows only in the data, so the preambles are trusted no more.
        for part in (slice(split, None), slice(split)):
            found, expected = max(measured[part].mean(), 1e-3), totals[part].mean()
            unexplained = max(unexplained, found - expected)
            totals[part] = totals[part] + unexplained if unexplained else totals[part] * (found / expected)
        return 1 / totals


@kernel
def _sweep(
    residual: Reals, all_precisions: Reals, reactions: Reals, variances: Reals,
    all_uses: Ints, all_symbols: Complexes, channels: Complexes, errors: Reals, llrs: Reals, priors: Reals,
    log_odds: Reals, proposed: Mask, words: Bits, decoded: Mask, known: int, gain: float, least_evidence: float,
) -> None:  # fmt: skip
    """`reactions` gathers how far the estimate of each received value follows that value, over its precision."""
    count, antennas = all_uses.shape[1], channels.shape[1]
    bits = llrs.shape[1] // (count - known)
    shape = 2 * len(residual), WIDTH  # of a channel: each group's two parts
    old, new, rival = np.zeros(shape, _F), np.zeros(shape, _F), np.zeros(shape, _F)
    soft, hard, precisions = np.empty(count, np.complex64), np.empty(count, np.complex64), np.empty(count, _F)
    products = np.empty((2 * count, WIDTH), _F)
    for k in range(len(all_uses)):
        uses, symbols, before = all_uses[k], all_symbols[k], _presence(log_odds[k])
        for m in range(antennas):
            old[m // WIDTH * 2, m % WIDTH], old[m // WIDTH * 2 + 1, m % WIDTH] = (
                channels[k, m].real,
                channels[k, m].imag,
            )
        for t in range(count):
            precisions[t], soft[t] = all_precisions[uses[t]], symbols[t]
        if decoded[k]:
            evidence, error = _train(residual, uses, precisions, soft, symbols, known, before, old, gain, antennas, new)
            evidence = max(evidence, _PROVEN)
        else:
            own = before * _energy(old) - _F(antennas) * errors[k]
            _match(residual, uses[known:], old, products)
            cost = _demodulate(products, precisions[known:], own, _energy(old), bits, soft[known:], llrs[k])
            evidence, error = _train(residual, uses, precisions, soft, symbols, known, before, old, gain, antennas, new)
            evidence -= cost  # the Bethe free energy: the likelihood ratio, averaged over all data
            if proposed[k]:
                _modulate(words[k], bits, symbols[:known], hard)
                its, least = _train(
                    residual, uses, precisions, hard, symbols, known, before, old, gain, antennas, rival
                )
                if its - np.logaddexp(evidence, -priors[k]) > least_evidence:
                    decoded[k], evidence, error = True, max(its, _PROVEN), least
                    soft, hard, new, rival = hard, soft, rival, new
        log_odds[k], errors[k] = priors[k] + evidence, error
        after, strength = _presence(log_odds[k]), _energy(new) / _F(antennas)
        if before or after:
            _replace(residual, uses, symbols, old, before, soft, new, after)
        for t in range(count):
            size = soft[t].real ** 2 + soft[t].imag ** 2
            doubt = max(_F(1) - size, _F(0)) if t >= known else _F(0)
            reaction = after * (doubt * strength + size * (errors[k] + (_F(1) - after) * strength))
            reactions[uses[t]] += reaction
            variances[uses[t]] += reaction + after * doubt * errors[k]
            symbols[t] = soft[t]
        for m in range(antennas):
            channels[k, m] = complex(new[m // WIDTH * 2, m % WIDTH], new[m // WIDTH * 2 + 1, m % WIDTH])


@inlined
def _presence(log_odds: float) -> np.float32:
    return _F(1 / (1 + np.exp(-log_odds)) if log_odds > ABSENT else 0)


@kernel
def _energy(channel: Reals) -> np.float32:
    total = _F(0)
    for value in channel.reshape(-1):
        total += value * value
    return total


@kernel
def _match(residual: Reals, uses: Ints, channel: Reals, products: Reals) -> None:
    """The two parts of hᴴr at each of these channel uses, still to be summed over the lanes."""
    for t in range(len(uses)):
        real, imaginary = spread(0), spread(0)
        for group in range(len(residual)):
            a, b = load(channel, 2 * group), load(channel, 2 * group + 1)
            c, d = load(residual[group], 2 * uses[t]), load(residual[group], 2 * uses[t] + 1)
            real, imaginary = real + (a * c + b * d), imaginary + (a * d - b * c)
        store(products, 2 * t, real)
        store(products, 2 * t + 1, imaginary)


@kernel
def _demodulate(
    products: Reals, precisions: Reals, own: np.float32, strength: np.float32, bits: int, means: Complexes, llrs: Reals
) -> float:
    """New LLRs, and the `means` that follow. Returns what it costs the evidence that these were fitted to the signal.

    `own` puts back what has been cancelled of a symbol, less the part of it that the channel estimate holds.
    """
    parts, amplitude = means.view(_F), _F(bits**-0.5)
    step, fitted, cost = 2 // bits, np.empty(len(llrs), _F), _F(0)
    for bit in range(len(llrs)):
        total = own * parts[step * bit]
        for lane in range(WIDTH):
            total += products[step * bit, lane]
        llrs[bit] = _F(4) * amplitude * precisions[step * bit >> 1] * total
    for bit in range(len(llrs)):
        size = min(abs(llrs[bit]), _F(30))
        odds = fast_exp(-size)
        wrong = odds / (_F(1) + odds)
        cost += _F(0.69314718) - fast_log(_F(1) + odds) - size * wrong  # log 2, less the bit's entropy
        fitted[bit] = _F(1) - _F(2) * wrong if llrs[bit] > 0 else _F(2) * wrong - _F(1)
    for bit in range(len(llrs)):
        parts[step * bit] = amplitude * fitted[bit]
        cost -= strength * precisions[step * bit >> 1] * amplitude * amplitude * (_F(1) - fitted[bit] * fitted[bit])
    return float(cost)


@kernel
def _modulate(word: Bits, bits: int, preamble: Complexes, symbols: Complexes) -> None:
    for t in range(len(preamble)):
        symbols[t] = preamble[t]
    for t in range(len(word) // bits):
        second = 1.0 - 2.0 * word[2 * t + 1] if bits == 2 else 0.0
        symbols[len(preamble) + t] = complex(1.0 - 2.0 * word[bits * t], second) * bits**-0.5


@kernel
def _train(
    residual: Reals, uses: Ints, precisions: Reals, symbols: Complexes, cancelled: Complexes, known: int,
    presence: np.float32, old: Reals, gain: float, antennas: int, new: Reals,
) -> tuple[float, float]:  # fmt: skip
    """The `new` channel, given these `symbols`. Returns the log-likelihood ratio that there is one, and its error."""
    precision, doubt, own_real, own_imaginary = _F(0), _F(0), _F(0), _F(0)
    for t in range(len(uses)):
        x, y = symbols[t], cancelled[t]
        size = x.real * x.real + x.imag * x.imag
        precision += precisions[t] * size
        doubt += precisions[t] * (_F(1) - size) if t >= known else _F(0)
        own_real += precisions[t] * (x.real * y.real + x.imag * y.imag)
        own_imaginary += precisions[t] * (x.real * y.imag - x.imag * y.real)
    own_real, own_imaginary = presence * own_real - doubt, presence * own_imaginary
    error = gain / (1 + gain * precision)
    for group in range(len(residual)):
        rows, a, b = residual[group], load(old, 2 * group), load(old, 2 * group + 1)
        real, imaginary = a * own_real - b * own_imaginary, b * own_real + a * own_imaginary
        for t in range(len(uses)):
            c, d = load(rows, 2 * uses[t]), load(rows, 2 * uses[t] + 1)
            u, v = precisions[t] * symbols[t].real, precisions[t] * symbols[t].imag
            real, imaginary = real + (c * u + d * v), imaginary + (d * u - c * v)
        store(new, 2 * group, real * error)
        store(new, 2 * group + 1, imaginary * error)
    return _energy(new) / error - antennas * np.log1p(gain * precision), float(error)


@kernel
def _replace(
    residual: Reals, uses: Ints, old_symbols: Complexes, old: Reals, before: np.float32,
    new_symbols: Complexes, new: Reals, after: np.float32,
) -> None:  # fmt: skip
    for group in range(len(residual)):
        rows = residual[group]
        a, b = load(old, 2 * group) * before, load(old, 2 * group + 1) * before
        c, d = load(new, 2 * group) * after, load(new, 2 * group + 1) * after
        for t in range(len(uses)):
            x, y, at = old_symbols[t], new_symbols[t], 2 * uses[t]
            store(rows, at, load(rows, at) + ((a * x.real - b * x.imag) - (c * y.real - d * y.imag)))
            store(rows, at + 1, load(rows, at + 1) + ((b * x.real + a * x.imag) - (d * y.real + c * y.imag)))


@kernel
def _renew_onsager(residual: Reals, onsager: Reals, shares: Reals) -> None:
    for group in range(len(residual)):
        rows, terms = residual[group].reshape(-1, WIDTH), onsager[group].reshape(-1, WIDTH)
        for i in range(len(rows)):
            term = load(rows, i) * shares[i >> 1]
            store(rows, i, load(rows, i) + term - load(terms, i))
            store(terms, i, term)
