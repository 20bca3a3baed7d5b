"""A metric of your own. Try: grantfree run coded-mimo/lecture --plugin docs/examples/metric.py"""

import grantfree


@grantfree.metric("coded-mimo", label="Found but lost")
def found_but_lost(truth, estimate):
    """Active users who were detected and whose packet was not accepted, among the active."""
    lost = truth.active & estimate.activity.detected & ~estimate.packets.accepted
    return lost.sum(), truth.active.sum()
