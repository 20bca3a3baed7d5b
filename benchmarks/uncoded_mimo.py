"""Both BiGAMP receivers beside their plain twins, their growth with the population, and the lecture's cost."""

import tracemalloc

from benchmarks.harness import against_twin, milliseconds
from grantfree.study.documents import load_preset
from tests.support import case_of, tally_of
from tests.twins import uncoded_mimo as twins

PAPER, LECTURE = "uncoded-mimo/paper", "uncoded-mimo/lecture"
TWINS = {"bigamp": twins.bigamp, "bigamp-codebook": twins.bigamp_codebook}


def megabytes(case):
    """The most that drawing, receiving and scoring a block hold at once."""
    tracemalloc.start()
    tally_of(case, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    for receiver, twin in TWINS.items():
        against_twin(f"{receiver}, paper", case_of(PAPER, receiver, pilot_length=40), twin, 15)
        cases = [case_of(PAPER, receiver, pilot_length=60, traffic="fixed", users=users) for users in (1000, 10_000)]
        few, many = (milliseconds(case, 10)[0] for case in cases)
        small, large = map(megabytes, cases)
        print(
            f"{receiver}, 50 active of 1000 and of 10,000, 60 pilots, 10 blocks: {few:.0f} and {many:.0f} ms "
            f"({many / few:.1f} times), {small:.1f} and {large:.1f} MB ({large / small:.1f} times)"
        )
    lecture = load_preset(LECTURE)
    for length in lecture.sweep["pilot_length"]:
        times = [milliseconds(case_of(LECTURE, name, pilot_length=length), 40)[0] for name in lecture.receivers]
        print(f"lecture, {length} pilots, all its receivers, 40 blocks: {sum(times):.1f} ms")
