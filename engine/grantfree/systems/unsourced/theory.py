"""The birthday problem."""

from grantfree.model import Theory


def collision_probability(users: int, preamble_bits: int) -> float:
    """That a given user shares its preamble. Eq. (61) has in its place the probability that any two users do."""
    return 1 - (1 - 2.0**-preamble_bits) ** max(users - 1, 0)


COLLISION_FLOOR = Theory(
    "users in a collision",
    lambda scenario, _: dict.fromkeys(
        ("bler", "missed_detection", "error_rate") if scenario.active_users > 1 else (),
        collision_probability(scenario.active_users, scenario.preamble_bits),
    ),
)
