"""Parameters that several systems have. Each system gives only its own default, and the range of its slider."""

from collections.abc import Sequence

from grantfree.model import choice, code_name, integer


def antennas(default: int, *, most: int, slider: int, symbol: str = "M") -> int:
    help = "The number of antennas at the base station."
    return integer(default, "Antennas", help, symbol=symbol, bounds=(1, most), slider=(1, slider), prominent=True)


def pilot_length(default: int, *, slider: int, symbol: str) -> int:
    help = "Each user has its own pilot sequence of this length."
    return integer(default, "Pilot symbols", help, symbol=symbol, bounds=(1, 2048), slider=(4, slider), prominent=True)


def modulation(among: Sequence[str], more: str = "", *, prominent: bool = False) -> str:
    """The first is the default."""
    help = f"The constellation of the data symbols, with Gray labels. {more}".rstrip()
    return choice(among[0], "Modulation", help, among=among, prominent=prominent)


def ldpc_code() -> str:
    help = "A regular LDPC code with three checks on each bit, or a parity-check matrix of your own."
    return code_name("regular", "Code", help, built_in=("regular",))


def decoder_iterations(default: int) -> int:
    help = "The most iterations that the LDPC decoder may use."
    return integer(default, "Decoder iterations", help, bounds=(1, 1000), slider=(1, 100))
