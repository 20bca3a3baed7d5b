"""A receiver of your own. Try it with: grantfree run coded-mimo/lecture --plugin docs/examples/greedy.py"""

import numpy as np

import grantfree
from grantfree import stages
from grantfree.systems.coded_mimo import Estimate


class Settings(grantfree.Parameters):
    rounds = grantfree.integer(4, "Rounds", "Each adds an equal share of the users.", bounds=(1, 20))


@grantfree.receiver("coded-mimo", label="Greedy", settings=Settings)
def greedy(block, settings):
    """Picks the pilots that best match what is still unexplained, then separates those users by linear MMSE."""
    pilots, received = block.pilots.T, block.received_pilots
    expected = round(block.activity_prior.sum())
    chosen, residual = np.zeros(block.users, bool), received
    for done in range(1, settings.rounds + 1):
        match = np.linalg.norm(pilots.conj().T @ residual, axis=1) / np.linalg.norm(pilots, axis=0)
        chosen = chosen.copy()  # an estimate that has been yielded must not change
        chosen[np.argsort(np.where(chosen, -np.inf, -match))[: expected * done // settings.rounds]] = True

        fit = stages.lmmse(received, block.pilots[chosen], block.gains[chosen])
        channels = np.zeros((block.users, received.shape[1]), complex)
        channels[chosen] = fit.channels
        residual = received - pilots @ channels
        symbols = stages.mmse(block.received_data, fit.channels, noise=1 + fit.variance.sum())

        yield Estimate(
            activity=grantfree.Activity(belief=chosen * 1.0, score=chosen * 1.0, threshold=0.5),
            channels=channels,
            packets=block.format.decode(stages.demap(symbols, block.format.modulation), chosen),
            equalised=symbols.mean,
        )
