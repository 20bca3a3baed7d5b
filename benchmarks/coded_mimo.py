"""The turbo receiver beside its plain twin and its own products, ours beside turbo, and their growth."""

from benchmarks.bilinear import against_products
from benchmarks.harness import against_twin, growth, milliseconds, worker_megabytes
from grantfree.experiments.documents import load_preset
from grantfree.simulation.simulate import simulate
from tests.support import case_of
from tests.twins.coded_mimo import turbo

PAPER = "coded-mimo/paper"
TENFOLD = {"users": {"users": 2000}, "antennas": {"antennas": 640}, "data length": {"data_length": 1500}}


def main():
    for preset, users, blocks in (("paper", 40, 30), ("paper", 80, 10), ("lecture", 12, 100), ("lecture", 18, 100)):
        case = case_of(f"coded-mimo/{preset}", "turbo", active_users=users)
        against_twin(f"turbo, {preset}, K = {users}", case, turbo, blocks)
    against_products(case_of(PAPER, "turbo"), 30)
    ours, published = simulate([case_of(PAPER, name) for name in ("hybrid", "turbo")], 0, 100)
    print(f"hybrid, K = 40, 100 blocks: {ours.seconds[-1] / published.seconds[-1]:.2f} of turbo's time")
    receiver, rest = milliseconds(case_of(PAPER, "turbo"), 20)
    print(f"drawing and scoring a block: {rest / receiver:.2f} of turbo's time")
    print(f"a worker with all receivers at paper size: {worker_megabytes(load_preset(PAPER).cases(), 20):.0f} MB")
    for receiver in ("turbo", "hybrid"):
        growth(PAPER, receiver, TENFOLD, active_users=20)
