"""Experiments and results, for scripts and notebooks."""

from grantfree.api.experiment import Block, Experiment, load
from grantfree.api.results import Result, SearchResult, open_result

__all__ = ["Block", "Experiment", "Result", "SearchResult", "load", "open_result"]
