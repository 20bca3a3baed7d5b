"""The tables of docs/results for the two MIMO systems: `python -m benchmarks.mimo_tables [NAME ...]`.

Every row of a table sees the same blocks. Baselines are tuned on one seed, and everything is judged on another.
"""

import sys
from dataclasses import replace
from itertools import product

from grantfree.experiments.documents import load_preset
from tests.support import measure

TUNING_SEED, FRESH_SEED = 4001, 4002
WORLDS = (
    {},
    {"phase_drift": 0.1},
    {"phase_drift": 0.25},
    {"gain_error_db": 3},
    {"gain_error_db": 6},
    {"noise_error_db": -6},
    {"load_factor": 0.5},
    {"fading": "correlated"},
)


def plan_of(preset, receiver, seed=FRESH_SEED, **values):
    return replace(load_preset(preset).with_receivers([receiver]).with_sweep({}).with_values(values), seed=seed)


def cell(plan, blocks, metrics):
    found = measure(plan.cases()[0], blocks)
    return ", ".join(f"{found[name].value:.3g}" if found[name].value else "none seen" for name in metrics)


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def named(values):
    return ", ".join(f"`{name} = {str(value).lower()}`" for name, value in values.items())


def repairs(columns, metrics, *combinations):
    """Each repair turned off alone, then in these `combinations`, then all at once. A column is (plan, blocks)."""
    specs = [plan.cases()[0].setup().settings.specs() for plan, _ in columns]
    switches = {name: spec.printed for own in specs for name, spec in own.items() if spec.printed is not None}
    for off in ({}, *({name: value} for name, value in switches.items()), *combinations):
        cells = (
            cell(plan.with_values(off), blocks, metrics) if set(off) <= set(own) else "–"
            for (plan, blocks), own in zip(columns, specs, strict=True)
        )
        row(named(off) or "None", *cells)
    row("All", *(cell(plan.with_reading("printed"), blocks, metrics) for plan, blocks in columns))


def tuned(preset, receiver, grid, blocks, **values):
    """The settings in `grid` with the lowest BLER on the tuning seed."""

    def bler(settings):
        return measure(plan_of(preset, receiver, TUNING_SEED, **values | settings).cases()[0], blocks)["bler"].value

    best = min((dict(zip(grid, each, strict=True)) for each in product(*grid.values())), key=bler)
    print(f"{receiver} is tuned to {named(best)}", flush=True)
    return best


def coded_repairs():
    columns = (
        (plan_of("coded-mimo/paper", "turbo", active_users=60), 50),
        (plan_of("coded-mimo/lecture", "turbo", active_users=18), 100),
        (plan_of("coded-mimo/paper", "si-aided", active_users=50), 50),
    )
    repairs(columns, ["bler"], {"residual_floor": False, "restarts": 0})


def uncoded_repairs():
    names = ("bigamp", "ml-mmse", "amp-mmse", "admm-mmse")
    repairs([(plan_of("uncoded-mimo/paper", name), 20) for name in names], ["activity_error", "channel_mse", "ser"])


def coded_ours():
    preset, grid = "coded-mimo/paper", {"damping": (0.4, 0.6), "outer_iterations": (6, 20), "threshold": (0.1, 0.4)}
    best = tuned(preset, "turbo", grid, 6, active_users=90)
    for world in ({"active_users": 90}, {"active_users": 100}, *({"active_users": 60} | each for each in WORLDS)):
        plans = (plan_of(preset, name, **world | own) for name, own in (("turbo", {}), ("turbo", best), ("hybrid", {})))
        row(named(world), *(cell(plan, 16, ["bler"]) for plan in plans))


def uncoded_ours():
    preset = "uncoded-mimo/paper"
    best = tuned(preset, "ml-mmse", {"power_threshold": (0.1, 0.2, 0.35, 0.5)}, 20)
    receivers = (("ml-mmse", best), ("bigamp-codebook", {}), ("shortlist", {}))
    for world in (*WORLDS, {"modulation": "qpsk"}):
        plans = (plan_of(preset, name, **world | own) for name, own in receivers)
        row(named(world) or "As assumed", *(cell(plan, 25, ["bler", "nmse_db"]) for plan in plans))


TABLES = {each.__name__: each for each in (coded_repairs, coded_ours, uncoded_repairs, uncoded_ours)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(TABLES):
        sys.exit(f"There is no table called {unknown.pop()}. Choose from: {', '.join(TABLES)}.")
    for table in sys.argv[1:] or TABLES:
        print(f"\n## {table}", flush=True)
        TABLES[table]()
