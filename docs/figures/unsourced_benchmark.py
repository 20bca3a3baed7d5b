"""Measures the benchmark of results/unsourced.md and draws it, in about 20 minutes on one core."""

import math
import sys
from pathlib import Path

from matplotlib.figure import Figure

import grantfree
from grantfree.statistics.crossing import crossing
from grantfree.statistics.intervals import Interval

SEED = 2112  # no receiver was tuned on it
EBN0_DB = {
    100: [-12.6, -13.0, -13.2, -13.4],
    300: [-11.65, -12.8, -13.0, -13.2],
    500: [-10.9, -12.6, -12.8, -13.0],
    800: [-11.8, -12.1, -12.4, -12.5],
}
# Read from the plot on the SPAWC 2023 poster of Gkagkos, Narayanan, Chamberland and Georghiades.
PUBLISHED_USERS = [100, 200, 300, 400, 500, 600, 800]
PUBLISHED = {
    "Fengler et al., pilot-based": [-11.97, -11.15, -10.26, -9.12, -7.85, -6.07, math.nan],
    "Ahmadi and Duman, orthogonal pilots": [-11.35, -11.05, -10.8, -10.25, -9.8, -8.9, -6.0],
    "FASURA": [-12.3, -12.0, -11.65, -11.3, -10.9, -10.2, -8.5],
}


def required(users: int) -> Interval:
    """The Eb/N0 at which Pe is 0.05, between the places where the edges of its 95 % band cross."""
    experiment = grantfree.load("unsourced/benchmark-100").set(active_users=users).sweep(ebn0_db=EBN0_DB[users])
    table = experiment.seed(SEED).run(blocks=math.ceil(10_000 / users), workers=1).table().loc["soft-sic"]
    sys.stdout.write(f"{users} users\n{table.to_csv()}")
    bands = table.loc[EBN0_DB[users], ["error_rate", "error_rate_band_low", "error_rate_band_high"]]
    found = crossing(EBN0_DB[users], [Interval(*band) for band in bands.to_numpy().tolist()], 0.05)
    sys.stdout.write(f"{found}\n")
    sys.stdout.flush()
    return found


def main() -> None:
    ours = [required(users) for users in EBN0_DB]
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.subplots()
    for (name, values), marker in zip(PUBLISHED.items(), "^vs", strict=True):
        axes.plot(PUBLISHED_USERS, values, "--", marker=marker, fillstyle="none", label=f"{name} (read from a figure)")
    errors = [[each.value - each.low for each in ours], [each.high - each.value for each in ours]]
    axes.errorbar(
        list(EBN0_DB), [each.value for each in ours], errors, fmt="o-", capsize=3, label="Soft SIC (measured)"
    )
    axes.set(xlabel="Active users", ylabel="Required Eb/N0 (dB)")
    axes.set_title("100 bits, 3200 channel uses, 50 antennas, Pe = 0.05", fontsize="medium")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", frameon=False, fontsize="small")
    figure.savefig(Path(__file__).with_name("unsourced-benchmark.svg"), metadata={"Date": None})


if __name__ == "__main__":
    main()
