"""A system of your own. Try: grantfree run aloha/default --plugin docs/examples/aloha.py --sweep users=10:10:80"""

from dataclasses import dataclass

import numpy as np

import grantfree


class Scenario(grantfree.Parameters):
    users = grantfree.integer(40, "Users", "Each sends one packet.", bounds=(1, 1000), slider=(1, 100), prominent=True)
    slots = grantfree.integer(100, "Slots", "In one frame.", bounds=(5, 1000), slider=(5, 200), prominent=True)
    copies = grantfree.integer(2, "Copies", "Each in another slot.", bounds=(1, 5), prominent=True)


@dataclass(frozen=True, kw_only=True)
class Estimate(grantfree.Estimate):
    delivered: np.ndarray


def draw(scenario, streams):
    """The observation is who sends in which slot, [users, slots]. A slot with one packet in it can be decoded."""
    order = streams("slots").random((scenario.users, scenario.slots)).argsort(axis=1)
    return order < scenario.copies, grantfree.Truth()


def score(truth, estimate):
    return {"loss": ((~estimate.delivered).sum(), len(estimate.delivered))}


def give_up(sends):
    return Estimate(delivered=np.zeros(len(sends), bool))


def cancelling(sends, settings):
    delivered = np.zeros(len(sends), bool)
    while True:
        alone = sends[:, sends[~delivered].sum(axis=0) == 1].any(axis=1) & ~delivered
        delivered = delivered | alone
        yield Estimate(delivered=delivered)
        if not alone.any():
            return


def plain(sends, settings):
    yield next(cancelling(sends, settings))


grantfree.add_system(
    grantfree.System(
        name="aloha",
        title="Slotted ALOHA with copies",
        source="",
        scenario=Scenario,
        draw=draw,
        score=score,
        give_up=give_up,
        metrics=(grantfree.Metric("loss", "Packet loss", "Packets lost, among those sent."),),
        receivers=(
            grantfree.Receiver("cancelling", "Cancelling", "Takes a decoded packet's copies out.", cancelling),
            grantfree.Receiver("plain", "Plain", "Decodes only the slots without a collision.", plain),
        ),
    )
)
