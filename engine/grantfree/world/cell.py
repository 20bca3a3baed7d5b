"""Users at different distances from the base station."""

import numpy as np

from grantfree.base.arrays import Complexes, Reals
from grantfree.model import Parameters, Streams, choice, number
from grantfree.phy.signals import from_db

_SECTION = "The cell"
IN_CELL = ("path_loss", "cell")
EQUAL_POWERS = ("path_loss", "equal")


def transmit_power(
    default: float, *, bounds: tuple[float, float], slider: tuple[float, float], symbol: str = ""
) -> float:
    help = "The same for every user, near or far."
    return number(
        default, "Transmit power", help, symbol=symbol, unit="dBm", bounds=bounds, slider=slider, step=1, when=IN_CELL,
        prominent=True,
    )  # fmt: skip


def path_loss(default: str, spread: str) -> str:
    """`spread` says how the users stand in the cell."""
    help = f"All users are received at the same mean power, or they stand {spread}."
    return choice(default, "Path loss", help, among=list(dict.fromkeys([default, "cell", "equal"])), section=_SECTION)


def radius(default: float, widest: float) -> float:
    help = "The path loss is 128.1 + 36.7 log10(km) dB."
    return number(
        default, "Cell radius", help, unit="m", bounds=(20, 5000), slider=(200, widest), step=10, when=IN_CELL,
        section=_SECTION,
    )  # fmt: skip


class Cell(Parameters):
    """A scenario with a cell. It declares `snr_db` and `power_dbm` itself, and may change these defaults."""

    snr_db: float
    power_dbm: float
    path_loss = path_loss("cell", "evenly over the cell's area")
    radius_m = radius(500, 1500)
    closest_m = number(
        50,
        "Closest user",
        "Nobody is nearer to the base station.",
        unit="m",
        bounds=(20, 5000),
        slider=(20, 200),
        step=5,
        at_most="radius_m",
        when=IN_CELL,
        section=_SECTION,
    )
    noise_dbm_hz = number(
        -169,
        "Noise density",
        "With the bandwidth, it gives the noise power.",
        unit="dBm/Hz",
        bounds=(-174, -130),
        slider=(-174, -150),
        step=1,
        when=IN_CELL,
        section=_SECTION,
    )
    bandwidth_mhz = number(
        1,
        "Bandwidth",
        "With the noise density, it gives the noise power.",
        unit="MHz",
        bounds=(0.1, 1000),
        slider=(0.1, 20),
        step=0.1,
        when=IN_CELL,
        section=_SECTION,
    )

    def distances_m(self, positions: Reals) -> Reals:
        """Of users at `positions` from 0, the closest, to 1, the cell's edge. Even positions fill its area evenly."""
        return np.sqrt(self.closest_m**2 + (self.radius_m**2 - self.closest_m**2) * positions)

    def places(self, streams: Streams, users: int) -> Complexes:
        """Where users stand, in metres. Only distance matters to the signal, and at equal powers all have the same."""
        positions = streams("positions").random(users) if self.path_loss == "cell" else np.full(users, 0.5)
        return self.distances_m(positions) * np.exp(2j * np.pi * streams("directions").random(users))

    def gains(self, positions: Reals) -> Reals:
        """β, each user's mean received power over the noise."""
        if self.path_loss == "equal":
            return np.full(len(positions), from_db(self.snr_db))
        loss_db = 128.1 + 36.7 * np.log10(self.distances_m(positions) / 1e3)
        return from_db(self.power_dbm - loss_db - self.noise_dbm_hz - 10 * np.log10(self.bandwidth_mhz * 1e6))
