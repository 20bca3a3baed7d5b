"""One user over an AWGN channel. It proves the codecs against outside curves, and is the model for a system."""

from grantfree.model import Receiver, System, Theory
from grantfree.model.metrics import BER, BLER, SER
from grantfree.systems.link import receivers, scenario, theory, views
from grantfree.systems.link.scenario import Estimate, Observation

__all__ = ["SYSTEM", "Estimate", "Observation"]

SYSTEM = System(
    name="link",
    title="Single link",
    source="",
    scenario=scenario.Scenario,
    draw=scenario.draw,
    score=scenario.score,
    give_up=scenario.give_up,
    metrics=(BLER, BER, SER),
    receivers=(
        Receiver(
            "soft",
            "Soft decisions",
            "Exact bit LLRs go to the code's decoder.",
            receivers.soft,
            theories=(Theory("closed form", theory.closed_form),),
        ),
        Receiver("hard", "Hard decisions", "The decoder is told only which way each bit leans.", receivers.hard),
    ),
    views=(views.CONSTELLATION, views.LLRS),
)
