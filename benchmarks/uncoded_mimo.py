"""The BiGAMP receivers beside their plain twins and each other, their growth, and the lecture's cost."""

from benchmarks.harness import against_twin, growth, milliseconds
from grantfree.experiments.documents import load_preset
from grantfree.simulation.simulate import simulate
from tests.support import case_of
from tests.twins import uncoded_mimo as twins

PAPER, LECTURE = "uncoded-mimo/paper", "uncoded-mimo/lecture"
TWINS = {"bigamp": twins.bigamp, "bigamp-codebook": twins.bigamp_codebook}
TENFOLD = {"users": {"users": 10_000}, "antennas": {"antennas": 640}, "data length": {"data_length": 1000}}


def main():
    for receiver, twin in TWINS.items():
        against_twin(f"{receiver}, paper", case_of(PAPER, receiver, pilot_length=40), twin, 15)
    cases = [case_of(PAPER, receiver, pilot_length=40) for receiver in ("shortlist", "bigamp")]
    ours, published = simulate(cases, 0, 100)
    print(f"shortlist, paper, 100 blocks: {ours.seconds[-1] / published.seconds[-1]:.2f} of bigamp's time")
    receiver, rest = milliseconds(cases[1], 10)
    print(f"drawing and scoring a block: {rest / receiver:.2f} of bigamp's time")
    for receiver in (*TWINS, "shortlist"):
        growth(PAPER, receiver, TENFOLD, pilot_length=60, traffic="fixed")  # pilots enough for 50 among 10,000
    lecture = load_preset(LECTURE)
    for length in lecture.sweep["pilot_length"]:
        times = [milliseconds(case_of(LECTURE, name, pilot_length=length), 40)[0] for name in lecture.receivers]
        print(f"lecture, {length} pilots, all its receivers, 40 blocks: {sum(times):.1f} ms")
