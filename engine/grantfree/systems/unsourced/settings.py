"""The receivers' own settings. The counts of iterations and rounds are the paper's."""

from grantfree.model import Parameters, choice, flag, integer, number


class FrontEnd(Parameters):
    front_end = choice(
        "diagonal",
        "Front end",
        "Preambles are found by Algorithm 2, with diagonal or full covariances between antennas, or by AMP.",
        among=("diagonal", "full", "amp"),
    )
    preamble_iterations = integer(
        20, "Front-end iterations", "The most that the front end may use.", bounds=(1, 200), slider=(1, 40)
    )
    damping = number(
        0.7,
        "Damping",
        "The weight of each new message in the front end; the paper has 1, which is undamped.",
        bounds=(0.05, 1),
        slider=(0.1, 1),
        step=0.05,
        printed=1.0,
    )
    shortcuts = flag(
        True,
        "Front-end shortcuts",
        "The front end stops once it has settled, and Algorithm 2 keeps messages only for plausible preambles.",
        printed=False,
    )


class Decoding(FrontEnd):
    decoder_iterations = integer(
        30,
        "Decoder iterations",
        "The most turns that the multi-user detector and the LDPC checks may take in one pass.",
        bounds=(1, 500),
        slider=(1, 60),
    )
    llrs = choice(
        "consistent",
        "Detector's LLRs",
        "True LLRs that allow for channel errors, or eqs. (41) and (44) as printed.",
        among=("consistent", "printed"),
        printed="printed",
    )


class Resolving(Decoding):
    collision_threshold = number(
        1.4,
        "Collision threshold",
        "A preamble is called back if its channel has more than this many times one user's mean energy.",
        symbol="η",
        bounds=(0, 100),
        slider=(1, 2.5),
        step=0.05,
    )
    retransmissions = integer(
        3, "Retransmissions", "The most extra rounds of preambles.", symbol="tmax", bounds=(0, 10), slider=(0, 5)
    )
    accept_last_round = flag(
        True,
        "Accept the last round",
        "Keep the preambles that are still above the threshold at the end. As printed, a strong lone user is lost.",
        printed=False,
    )


class Joint(Resolving):
    outer_iterations = integer(
        20, "Joint updates", "The most times that the channels are estimated again.", bounds=(0, 100), slider=(0, 20)
    )
    joint_update = choice(
        "repaired",
        "Prior of the joint update",
        "Use the channels' distribution or, as printed, their first estimate, which counts the preambles twice.",
        among=("repaired", "printed"),
        printed="printed",
    )


class FeedbackFree(FrontEnd):
    passes = integer(
        40,
        "Passes",
        "The most times that it decodes a little and trains the channels again.",
        bounds=(1, 200),
        slider=(1, 60),
    )


class SoftSic(Parameters):
    passes = integer(
        40, "Passes", "The most times that it searches, estimates and decodes.", bounds=(1, 200), slider=(1, 60)
    )
    list_size = integer(
        256,
        "List size",
        "The paths of the polar decoder, once 16 have stopped finding messages.",
        bounds=(1, 1024),
        slider=(1, 256),
    )
    least_log_odds = number(
        0,
        "Least log-odds of a message",
        "In the end a word is listed if its log-odds of being right reach this. More trades false messages for missed.",
        bounds=(-20, 4),
        slider=(-6, 4),
        step=0.5,
    )


class Tree(Parameters):
    threshold = number(
        0.2,
        "Threshold",
        "A fragment enters its slot's list above this share of one user's mean power.",
        bounds=(0.01, 2),
        slider=(0.05, 0.8),
        step=0.05,
    )
    most_paths = integer(
        100_000,
        "Paths",
        "The cap on the tree search, beyond which it gives up its weakest roots.",
        bounds=(1, 2_000_000),
        slider=(1000, 200_000),
        step=1000,
    )
