"""Refuse what cannot fit, before anything large is allocated."""

from grantfree.base.errors import InputError

WORKER_MEMORY = 4e9  # bytes
_limit = WORKER_MEMORY


def limit_memory(size: float) -> None:
    """Lower the limit for this process, before it checks any scenario."""
    global _limit
    _limit = size


def require_memory(estimate: float, causes: str) -> None:
    """`estimate` is in bytes, and `causes` names the parameters that it grows with."""
    if estimate > _limit:
        raise InputError(
            f"These values of {causes} would need about {estimate / 1e9:.1f} GB in each worker, "
            f"and the limit is {_limit / 1e9:.0f} GB."
        )
