"""Refuse what cannot fit, before anything large is allocated."""

from grantfree.base.errors import InputError

WORKER_MEMORY = 4e9  # bytes


def require_memory(estimate: float, causes: str) -> None:
    """`estimate` is in bytes, and `causes` names the parameters that it grows with."""
    if estimate > WORKER_MEMORY:
        raise InputError(
            f"These values of {causes} would need about {estimate / 1e9:.1f} GB in each worker, "
            f"and the limit is {WORKER_MEMORY / 1e9:.0f} GB."
        )
