"""The receivers of Li, Wu et al., and their baseline. Each yields its list after every pass of the decoder."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from grantfree.base.errors import InputError
from grantfree.base.limits import require_memory
from grantfree.base.sharing import in_step, once
from grantfree.formats.array_file import ArrayFile
from grantfree.model import Activity
from grantfree.systems.unsourced.block import Estimate, Observation, report
from grantfree.systems.unsourced.front_end import check_memory
from grantfree.systems.unsourced.protocol import listen, most_candidates
from grantfree.systems.unsourced.scenario import Scenario
from grantfree.systems.unsourced.settings import Decoding, FrontEnd, Joint, Resolving, Tree
from grantfree.systems.unsourced.slots import slot_powers
from grantfree.systems.unsourced.stages import decoding_passes, retrain
from grantfree.systems.unsourced.tree import tree_code_for


def joint(block: Observation, settings: Joint) -> Iterator[Estimate]:
    """Decoded messages become pilots, and the better channels decode more (Algorithm 4)."""
    scheme, shared = block.scheme, (block.air, *(getattr(settings, name) for name in Resolving.specs()))
    protocol = settings.collision_threshold, settings.retransmissions, settings.accept_last_round
    hearing, candidates = once(("listen", shared), lambda: listen(block.air, scheme, block.users, settings, *protocol))
    prior = candidates if settings.joint_update == "printed" else None
    for updates in range(settings.outer_iterations + 1):
        before = np.count_nonzero(candidates.decoded)
        passes = (
            report(block, hearing, steps) for steps in decoding_passes(scheme, hearing.data, candidates, settings)
        )
        for estimate in passes if updates else in_step(("decode", shared), passes):  # `no_joint` ends with those
            candidates = estimate.steps[-1]
            yield estimate
        if np.count_nonzero(candidates.decoded) == before or updates == settings.outer_iterations:
            return
        candidates = retrain(scheme, hearing, candidates, prior)


def no_joint(block: Observation, settings: Resolving) -> Iterator[Estimate]:
    """Algorithms 1, 2 and 3, one after another."""
    return joint(block, Joint.extending(settings, outer_iterations=0))


def no_sic(block: Observation, settings: Resolving) -> Iterator[Estimate]:
    """The same, stopped before the first cancellation."""
    return islice(no_joint(block, settings), 1)


def no_collision_resolution(block: Observation, settings: Decoding) -> Iterator[Estimate]:
    """Algorithms 2 and 3, with no feedback."""
    return joint(block, Joint.extending(settings, outer_iterations=0, retransmissions=0))


def tree_code(block: Observation, settings: Tree) -> Iterator[Estimate]:
    """The baseline CB-ML: a list of fragments from each slot's covariance, stitched by their parity checks."""
    code = tree_code_for(block.scheme)
    slots, codebook = (
        zip(block.air.slots(code), block.scheme.slot_powers(code.slots).tolist(), strict=True),
        code.codebook,
    )
    powers = [slot_powers(slot, codebook, gain, block.users) for slot, gain in slots]
    lengths = [min(np.count_nonzero(each >= settings.threshold), 2 * most_candidates(block.users)) for each in powers]
    lists = [np.argsort(-each, kind="stable")[:length] for each, length in zip(powers, lengths, strict=True)]
    yield Estimate(
        activity=Activity(np.minimum(powers[0], 1), powers[0], settings.threshold),
        messages=code.stitch(lists, settings.most_paths),
        tree=code,
    )


def check_decoding(scenario: Scenario, settings: FrontEnd) -> None:
    if scenario.code == "polar":
        raise InputError("code = polar has no meaning for a receiver built on an LDPC decoder. Choose soft-sic.")
    check_memory(scenario, settings)


def check_tree_code(scenario: Scenario, settings: Tree) -> None:
    code = tree_code_for(scenario.scheme)
    if not code.slot_length:
        raise InputError(
            f"tree-code needs {code.slots} slots, but pilot_length and data_length give only "
            f"{scenario.scheme.frame_length} channel uses."
        )
    too_short = scenario.pilots == "zadoff-chu" and code.slot_length < scenario.pilot_length
    if too_short or (isinstance(scenario.pilots, ArrayFile) and code.slot_length != scenario.pilot_length):
        raise InputError(
            f"pilots = {scenario.pilots} has no meaning for tree-code in this frame: its slots have "
            f"{code.slot_length} channel uses, and pilot_length is {scenario.pilot_length}."
        )
    paths = settings.most_paths * (20 * code.slots + 3 * code.message_bits + 200)
    require_memory(
        paths
        + 40 * 2**code.width * code.slot_length
        + 8 * code.slots * (2**code.width + code.message_bits)
        + 8 * code.slots * code.message_bits * scenario.active_users,
        "most_paths, preamble_bits, active_users and data_length",
    )
