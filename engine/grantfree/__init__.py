"""A laboratory for massive-access receivers."""

from grantfree.base.errors import InputError
from grantfree.base.version import __version__

__all__ = ["InputError", "__version__"]
