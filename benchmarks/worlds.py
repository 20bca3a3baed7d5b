"""The tables of docs/world.md and docs/stages.md: `python -m benchmarks.worlds tolerance robust ablation`."""

import itertools
import sys
from dataclasses import replace

from grantfree import InputError
from grantfree.experiments.documents import load_preset
from tests.support import case_of, tally_of

SEED = 8128  # nothing was tuned on it
MAIN = {
    "coded-mimo": ("turbo", {}, 20),
    "ofdm": ("joint", {"snr_db": 4, "activity": 1}, 30),
    "noma": ("juicesd-rigm", {}, 10),
    "uncoded-mimo": ("bigamp", {"pilot_length": 80}, 8),
    "unsourced": ("joint", {"ebn0_db": 0}, 8),
}
LADDERS = (
    ("phase_drift", (0.01, 0.02, 0.05, 0.1, 0.2, 0.5)),
    ("adc_bits", (12, 10, 8, 6, 4, 3, 2, 1)),
    ("gain_error_db", (1, 3, 6, 10)),
    ("noise_error_db", (-3, -6, -10, -20)),
    ("noise_error_db", (3, 6, 10, 20)),
    ("load_factor", (0.5, 0.25, 0.1)),
    ("load_factor", (2, 4, 10)),
    ("rician_factor", (1, 3, 10, 100)),
    ("angular_spread", (30, 10, 3, 1)),
)
KINDS = "detector", "estimator", "equaliser", "feedback"


def measured(preset, receiver, blocks, **values):
    """The first metric, the blocks with errors, and ms per block."""
    tally = tally_of(replace(case_of(preset, receiver, **values), seed=SEED), blocks)
    sums = tally.sums(tally.metrics[0])
    return sums.e / sums.t, int(sums.blocks_with_events), 1e3 * tally.seconds_per_block()


def tolerance():
    """The last step before the error rate passes twice the ideal world's, plus 0.01."""
    for system, (receiver, setting, blocks) in MAIN.items():
        ideal, row = measured(f"{system}/paper", receiver, blocks, **setting)[0], []
        for name, steps in LADDERS:
            also, last = setting | ({"fading": "correlated"} if name == "angular_spread" else {}), "none"
            try:
                for step in steps:
                    if measured(f"{system}/paper", receiver, blocks, **also, **{name: step})[0] > 2 * ideal + 0.01:
                        break
                    last = f"{step}" + " (all)" * (step == steps[-1])
            except InputError:
                last = "–"
            row.append(last)
        print(f"| {system} | {receiver} | {setting} | {blocks} | {ideal:.3g} | {' | '.join(row)} |", flush=True)


def robust():
    worlds = (
        ("paper", {"active_users": 45, "phase_drift": 0.2, "gain_error_db": 5}, (500, 30, 30)),
        ("paper", {"active_users": 80}, (100, 100, 100)),
        ("paper", {"active_users": 90}, (40, 40, 40)),
        ("paper", {"active_users": 100}, (20, 20, 20)),
        ("paper", {"active_users": 45, "phase_drift": 0.2, "modulation": "16qam"}, (20, 20, 20)),
        ("paper", {"active_users": 45, "phase_drift": 1}, (10, 10, 10)),
        ("paper", {"active_users": 45, "adc_bits": 5}, (20, 20, 20)),
        ("paper", {"active_users": 45, "fading": "correlated", "angular_spread": 2}, (20, 20, 20)),
        ("lecture", {"snr_db": -6}, (100, 100, 100)),
    )
    for preset, values, counts in worlds:
        pairs = zip(("robust", "turbo", "hybrid"), counts, strict=True)
        found = [(blocks, *measured(f"coded-mimo/{preset}", name, blocks, **values)) for name, blocks in pairs]
        cells = (f"{rate:.2g} ({failed} of {blocks}, {ms:.0f} ms)" for blocks, rate, failed, ms in found)
        print(f"| {preset} | {values} | {' | '.join(cells)} |", flush=True)


def ablation():
    """Every combination at a load that few carry, and the best of them at heavier ones."""
    specs = load_preset("coded-mimo/paper").specs()
    left = list(itertools.product(*(specs[f"custom.{kind}"].choices for kind in KINDS)))
    for users, blocks, kept in ((70, 1, 24), (90, 5, 6), (100, 20, 4), (105, 30, 4)):
        found = {
            each: measured(
                "coded-mimo/paper", "custom", blocks, active_users=users, **dict(zip(KINDS, each, strict=True))
            )
            for each in left
        }
        left = sorted(found, key=lambda each: found[each][::2])[:kept]
        for each in sorted(found, key=found.get)[:10]:
            print(f"| {users} | {blocks} | {', '.join(each)} | {found[each][0]:.2g} | {found[each][2]:.0f} |")
        for name in ("turbo", "hybrid"):
            rate, _, ms = measured("coded-mimo/paper", name, blocks, active_users=users)
            print(f"| {users} | {blocks} | {name} | {rate:.2g} | {ms:.0f} |", flush=True)


if __name__ == "__main__":
    for table in sys.argv[1:]:
        {"tolerance": tolerance, "robust": robust, "ablation": ablation}[table]()
