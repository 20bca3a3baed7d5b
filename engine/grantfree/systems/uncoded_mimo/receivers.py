"""The receivers of Zhang, Cui and Chen, and ours. BiGAMP yields its estimate after every iteration."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from grantfree import stages
from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.errors import InputError
from grantfree.base.limits import require_memory
from grantfree.inference.amp import pooled_amp
from grantfree.inference.codewords import CodebookDenoiser, denoise_gaussian
from grantfree.inference.denoisers import SUREST_LOG_ODDS, Channels, log_odds_of
from grantfree.inference.row_sparse import SymbolDenoiser, row_sparse_bigamp
from grantfree.inference.screening import screen
from grantfree.model import Activity
from grantfree.phy.signals import power
from grantfree.systems.uncoded_mimo.block import Estimate, Observation
from grantfree.systems.uncoded_mimo.scenario import Scenario
from grantfree.systems.uncoded_mimo.settings import Admm, Amp, Baseline, Bigamp, MaximumLikelihood, Shortlist

_MOST_SWEPT = 5 * 10**9  # users × pilot_length²: some seconds a sweep
_LEAST_DOUBT = 0.01  # about a shortlisted device, so that the data can overrule the pilots


def bigamp(block: Observation, settings: Bigamp) -> Iterator[Estimate]:
    """Algorithm 1, which takes every data symbol for an independent Gaussian: eq. (37)."""
    return estimate_jointly(block, settings, denoise_gaussian)


def bigamp_codebook(block: Observation, settings: Bigamp) -> Iterator[Estimate]:
    """Algorithm 1 with the real codebook as the prior in eq. (28), which no mixture of devices can imitate."""
    return estimate_jointly(block, settings, CodebookDenoiser(block.codebook))


def shortlist(block: Observation, settings: Shortlist) -> Iterator[Estimate]:
    """Ours: the pilots' covariance picks the likeliest devices, and BiGAMP with the codebook refines those alone."""
    return estimate_shortlisted(block, settings, CodebookDenoiser(block.codebook))


def estimate_shortlisted(block: Observation, settings: Shortlist, symbol_prior: SymbolDenoiser) -> Iterator[Estimate]:
    known, size = (block.pilots, block.gains, block.activity_prior), settings.size(block.activity_prior.sum())
    chosen, shares = screen(block.received_pilots, *known, size, settings.shortlist_rounds)
    prior = np.clip(shares, _LEAST_DOUBT, 1 - _LEAST_DOUBT, dtype=float)
    few = replace(block, pilots=block.pilots[chosen], gains=block.gains[chosen], activity_prior=prior)
    fit = stages.lmmse(few.received_pilots, few.pilots, shares * few.gains)
    start = Channels(fit.channels, fit.variance, power(fit.channels).mean(axis=1, dtype=float), log_odds_of(prior))
    for estimate in estimate_jointly(few, settings, symbol_prior, start):
        belief, score = np.zeros(len(block.pilots)), np.full(len(block.pilots), -SUREST_LOG_ODDS)
        belief[chosen], score[chosen] = estimate.activity.belief, estimate.activity.score
        yield replace(estimate, activity=Activity(belief, score, settings.threshold), users=chosen[estimate.users])


def amp_mmse(block: Observation, settings: Amp) -> Iterator[Estimate]:
    """Activity and channels by AMP on the pilots, then an MMSE equaliser."""
    channels = pooled_amp(block.received_pilots, block.pilots, block.gains, block.activity_prior, settings.schedule)
    activity = _likelihood_test(log_odds_of(block.activity_prior), channels, settings.amp_threshold)
    detected = activity.detected
    unexplained = channels.variance.sum() + channels.power[~detected].sum()
    yield _equalise(block, activity, channels.mean[detected], unexplained, settings)


def ml_mmse(block: Observation, settings: MaximumLikelihood) -> Iterator[Estimate]:
    """Maximum-likelihood powers from the pilots' covariance, then channels and symbols by linear MMSE."""
    known = block.received_pilots, block.pilots, block.gains
    found = stages.covariance(*known, threshold=settings.power_threshold, sweeps=settings.sweeps)
    activity, powers = Activity(found.score, found.score, found.threshold), found.score * block.gains
    # Most small powers are only noise in the sample covariance, so each counts as far as it is believed.
    yield _equalise(block, activity, *_fit_channels(block, activity, powers * activity.belief, settings), settings)


def admm_mmse(block: Observation, settings: Admm) -> Iterator[Estimate]:
    """Activity and channels by the group LASSO on the pilots, then an MMSE equaliser."""
    options = {"regularisation": settings.regularisation, "threshold": settings.row_threshold}
    found = stages.lasso(
        block.received_pilots, block.pilots, block.gains, iterations=settings.admm_iterations, **options
    )
    assert found.fit
    activity, rows = Activity(np.minimum(found.score, 1), found.score, found.threshold), found.fit.channels
    powers = found.score * block.gains
    channels, unexplained = _fit_channels(block, activity, powers, settings)
    yield _equalise(block, activity, channels if settings.refit else rows[activity.detected], unexplained, settings)


def check_history(scenario: Scenario, settings: Bigamp) -> None:
    """Every iteration's estimate is kept until its block has been scored."""
    audible = min(scenario.users, 10 * scenario.mean_active)
    each = 16 * scenario.users + audible * (12 * scenario.antennas + 24 * scenario.data_length)
    require_memory(settings.iterations * each, "iterations, users, activity, antennas and data_length")


def check_sweeps(scenario: Scenario, _: MaximumLikelihood) -> None:
    most = _MOST_SWEPT // scenario.pilot_length**2
    if scenario.users > most:
        raise InputError(f"At this pilot_length the limit of ml-mmse is {most} users, not {scenario.users}.")


def estimate_jointly(
    block: Observation, settings: Bigamp, symbol_prior: SymbolDenoiser, start: Channels | None = None
) -> Iterator[Estimate]:
    codebook = CodebookDenoiser(block.codebook)
    known = block.received_pilots, block.received_data, block.pilots, block.gains, block.activity_prior
    prior, threshold, decision = log_odds_of(block.activity_prior), settings.threshold, settings.decision
    for now in row_sparse_bigamp(*known, symbol_prior, settings.steps, start):
        yield Estimate(
            activity=_likelihood_test(prior, now.channels, threshold),
            users=now.users,
            channels=now.channels.mean.take(now.users, axis=0),  # eq. (43)
            symbols=now.symbols,
            words=_decide(codebook, now.symbols, now.evidence, decision),
            evidence=now.evidence,
            fit=now.fit,
        )


def _decide(codebook: CodebookDenoiser, symbols: Complexes, evidence: tuple[Complexes, Reals], decision: str) -> Ints:
    """Eq. (54) takes the codeword nearest to the posterior means, whose shrinking favours weak codewords."""
    if decision == "printed":
        return codebook.decide(symbols, np.ones(symbols.shape, np.float32))
    return codebook.decide(*evidence)


def _likelihood_test(prior: Reals, channels: Channels, threshold: float) -> Activity:
    """Eq. (42): φ > ε is a likelihood ratio above 1. `prior` is in log-odds."""
    steps = [step - prior for step in channels.steps]
    return Activity(channels.activity, channels.log_odds - prior, threshold, steps=steps)


def _fit_channels(block: Observation, activity: Activity, powers: Reals, settings: Baseline) -> tuple[Complexes, float]:
    """The detected devices' LMMSE channels, and the power that they leave unexplained.

    As a repair, the others interfere at these `powers`. Without that, one missed device ruins every channel.
    """
    detected = activity.detected
    heard = detected if settings.mmse == "printed" else detected | (powers > 0)
    gains = np.where(detected, block.gains, powers)
    fit = stages.lmmse(block.received_pilots, block.pilots[heard], gains[heard])
    return fit.channels[detected[heard]], fit.variance[detected[heard]].sum() + powers[~detected].sum()


def _equalise(
    block: Observation, activity: Activity, channels: Complexes, unexplained: float, settings: Baseline
) -> Estimate:
    """The detected devices' codewords. As a repair, channel errors and undetected devices count as noise."""
    noise = 1.0 if settings.mmse == "printed" else 1 + unexplained
    equalised, variance = stages.mmse(block.received_data, channels, noise)
    precision = np.broadcast_to(1 / variance, equalised.shape)
    evidence = equalised * precision, precision
    symbols = denoise_gaussian(*evidence)[0]
    return Estimate(
        activity=activity,
        users=np.flatnonzero(activity.detected),
        channels=channels,
        symbols=symbols,
        words=_decide(CodebookDenoiser(block.codebook), symbols, evidence, settings.decision),
        evidence=evidence,
    )
