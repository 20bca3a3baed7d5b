"""The tables of docs/results: `python -m benchmarks.tables [NAME ...]`.

Every row of a table sees the same blocks. Baselines are tuned on one seed, and everything is judged on another.
"""

import sys
from dataclasses import replace
from itertools import product

import numpy as np

from grantfree.experiments.documents import load_preset
from grantfree.statistics.crossing import crossing
from tests.support import measure
from tests.systems.ofdm.delays import lost_when_late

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


def tuned(preset, receiver, grid, blocks, metric="bler", **values):
    """The settings in `grid` with the lowest `metric` on the tuning seed."""

    def error(settings):
        return measure(plan_of(preset, receiver, TUNING_SEED, **values | settings).cases()[0], blocks)[metric].value

    best = min((dict(zip(grid, each, strict=True)) for each in product(*grid.values())), key=error)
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
    best = tuned(preset, "turbo", grid, 10, active_users=95)
    for world in ({"active_users": 90}, {"active_users": 100}, *({"active_users": 60} | each for each in WORLDS)):
        plans = (plan_of(preset, name, **world | own) for name, own in (("turbo", {}), ("turbo", best), ("hybrid", {})))
        row(named(world), *(cell(plan, 16, ["bler"]) for plan in plans))


def uncoded_ours():
    preset = "uncoded-mimo/paper"
    best = tuned(preset, "ml-mmse", {"power_threshold": (0.1, 0.2, 0.35, 0.5)}, 20, "nmse_db")
    receivers = (("ml-mmse", best), ("bigamp-codebook", {}), ("shortlist", {}))
    for world in (*WORLDS, {"modulation": "qpsk"}):
        plans = (plan_of(preset, name, **world | own) for name, own in receivers)
        row(named(world) or "As assumed", *(cell(plan, 25, ["bler", "nmse_db"]) for plan in plans))


def noma_repairs():
    columns = (
        (plan_of("noma/figure-7", "juicesd-rigm", snr_db=35), 400),
        (plan_of("noma/figure-7", "juicesd-rigm", path_loss="cell"), 200),
        (plan_of("noma/paper", "juicesd-rigm", activity=0.3), 8),
    )
    repairs(columns, ["ser"], {"damping": 1, "variance_floor": 0, "restarts": 0})


def noma_ours():
    preset, load = "noma/figure-7", {"activity": 0.2, "snr_db": 20}
    grid = {"threshold": (0.1, 0.25, 0.5), "damping": (0.5, 0.7)}
    best = tuned(preset, "juicesd-rigm", grid, 200, "ser", **load)
    receivers = (("juicesd-rigm", {}), ("juicesd-rigm", best), ("rigm-evidence", {}), ("known-channel", {}))
    others = ({"activity": 0.3}, {"modulation": "16qam", "snr_db": 30, "activity": 0.1})
    for world in (WORLDS[0], *others, *WORLDS[1:-1], {"adc_bits": 4}):
        plans = (plan_of(preset, name, **load | world | own) for name, own in receivers)
        row(named(world) or "As assumed", *(cell(plan, 200 if world else 1500, ["ser"]) for plan in plans))


def ofdm_repairs():
    for threshold, symbols in product(("calibrated", "paper"), ("posterior", "extrinsic")):
        own = {"correlation_threshold": threshold, "correlation_symbols": symbols, "snr_db": -4}
        idle, busy = (plan_of("ofdm/paper", "correlation-detector", activity=each, **own) for each in (0, 1))
        row(threshold, symbols, cell(idle, 50, ["false_alarm"]), cell(busy, 50, ["missed_detection"]))
    for own in ({}, {"vote_symbols": "posterior"}, {"first_votes": "pilots"}):
        plan = plan_of("ofdm/paper", "joint", traffic="independent", snr_db=-6, **own)
        row(named(own) or "Defaults", cell(plan, 100, ["missed_detection", "false_alarm"]))


def ofdm_ours():
    preset, common = "ofdm/paper", {"activity": 1, "fractional_delays": True, "snr_db": 1}
    best = tuned(preset, "joint", {"drift_factor": (10, 20, 40), "outer_iterations": (4, 8)}, 60, **common)
    receivers = (("joint", {}), ("joint", best), ("delay-domain", {}), ("known-channel", {}))
    for (name, own), snrs in zip(receivers, ((2, 1), (1.5, 0.5), (1, 0), (0.5, -0.5)), strict=True):
        cases = (plan_of(preset, name, **common | own | {"snr_db": snr}).cases()[0] for snr in snrs)
        found = crossing(snrs, [measure(case, 200)["bler"] for case in cases], 0.1)
        row(name, named(own), f"BLER 0.1 at {found.value:.2f} dB [{found.low:.2f}, {found.high:.2f}]")
    others = ({"timing_offset": 8}, {"timing_offset": 111}, {"taps": 100, "delay_decay": 50, "snr_db": 10})
    for world in (WORLDS[0], *others, WORLDS[1], *WORLDS[4:6], WORLDS[7], {"adc_bits": 3}):
        plans = (plan_of(preset, name, **common | world | own) for name, own in receivers[1:])
        row(named(world) or "As assumed", *(cell(plan, 40, ["bler"]) for plan in plans))


def ofdm_delays():
    """Every user is late by the same amount, of which neither receiver is told."""
    for modulation, snr_db in (("qpsk", 2), ("8qam", 7), ("16qam", 10), ("16qam", 25)):
        plans = [
            plan_of("ofdm/paper", name, activity=1, modulation=modulation, snr_db=snr_db, outer_iterations=5)
            for name in ("delay-domain", "joint")
        ]
        delays = (0, 0.25, 0.5, 1.5, 8.5, 32.5, 63.75, 64, 112.5)
        cells = (" : ".join(str(lost_when_late(plan.cases()[0], delay, 6)) for plan in plans) for delay in delays)
        row(f"{modulation}, {snr_db} dB", *cells)


def unsourced_repairs():
    columns = (
        (plan_of("unsourced/figure-14", "joint"), 15),
        (plan_of("unsourced/lecture", "joint", front_end="diagonal", ebn0_db=-5), 80),
        (plan_of("unsourced/lecture", "joint", front_end="diagonal", ebn0_db=10), 80),
    )
    repairs(columns, ["error_rate"], {"damping": 1, "shortcuts": False})


def unsourced_ours():
    preset, common = "unsourced/figure-14", {"ebn0_definition": "physical", "ebn0_db": -8}
    grid = {"collision_threshold": (1.4, 1.7, 100), "decoder_iterations": (10, 30, 90)}
    receivers = (("joint", {}), ("joint", tuned(preset, "joint", grid, 20, **common)), ("feedback-free", {}))
    for (name, own), levels in zip(receivers, ((-7.5, -8.25), (-8, -8.5), (-8.5, -9)), strict=True):
        cases = (plan_of(preset, name, **common | own | {"ebn0_db": level}).cases()[0] for level in levels)
        rates = [measure(case, 120)["error_rate"] for case in cases]
        row(name, named(own), f"Pe 0.1 at {crossing(levels, rates, 0.1)}", *(f"{each.value:.3g}" for each in rates))
    for world in (*WORLDS, {"adc_bits": 3}, {"ebn0_db": 10, "preamble_bits": 9}):
        plans = (plan_of(preset, name, **common | own | world) for name, own in (*receivers[1:], ("soft-sic", {})))
        row(named(world) or "As assumed", *(cell(plan, 25, ["error_rate"]) for plan in plans))


def unsourced_benchmark():
    """The baseline has the best frame that we found for it: Gaussian preambles, and the 5G NR code at rate ¼."""
    preset, frame = "unsourced/benchmark-100", {"code": "nr", "code_length": 352, "crc": "none", "pilots": "fixed"}
    frame |= {"preamble_bits": 12, "data_bits": 88, "pilot_length": 300, "data_length": 2900, "front_end": "amp"}
    frame |= tuned(preset, "feedback-free", {"pilot_power_db": (-5.5, -4, -2.5)}, 5, ebn0_db=-12.6, **frame)
    for world in (*WORLDS, {"adc_bits": 2}):
        receivers = (("feedback-free", frame), ("soft-sic", {}))
        plans = (plan_of(preset, name, ebn0_db=-12.6, **own | world) for name, own in receivers)
        row(named(world) or "As assumed", *(cell(plan, 6 if world else 20, ["error_rate"]) for plan in plans))
    for own in ({}, {"list_size": 16}, {"list_size": 1}, {"code": "nr", "code_length": 352, "crc": "none"}):
        row(named(own), cell(plan_of(preset, "soft-sic", ebn0_db=-13.2, **own), 20, ["bler", "false_alarm"]))


def link_polar():
    """The second code's Eb/N0 counts AFF3CT's 1024 data bits, of which ours has 8 more."""
    short = {"data_length": 256, "code_rate": 82 / 256, "crc": "crc11", "list_size": 256}
    long = {"data_length": 2048, "code_rate": 1032 / 2048, "crc": "crc24a", "list_size": 8}
    for code, levels, offset in ((short, (0.75,), 0), (long, (1.0, 1.3, 1.5), 10 * np.log10(1024 / 1032))):
        for level in levels:
            plan = plan_of("link/ldpc", "soft", code="polar", ebn0_db=level + offset, **code)
            found = measure(plan.cases()[0], 10_000)["bler"]
            row(named(code), f"{level} dB", f"{found.value:.3g} [{found.low:.3g}, {found.high:.3g}]")


TABLES = {
    each.__name__: each
    for each in (
        *(coded_repairs, coded_ours, uncoded_repairs, uncoded_ours),
        *(noma_repairs, noma_ours, ofdm_repairs, ofdm_ours, ofdm_delays),
        *(unsourced_repairs, unsourced_ours, unsourced_benchmark, link_polar),
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(TABLES):
        sys.exit(f"There is no table called {unknown.pop()}. Choose from: {', '.join(TABLES)}.")
    for table in sys.argv[1:] or TABLES:
        print(f"\n## {table}", flush=True)
        TABLES[table]()
