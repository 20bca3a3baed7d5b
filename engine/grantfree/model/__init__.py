"""The few types that every system speaks."""

from grantfree.model.chart import Axis, Band, Cells, Chart, Line, Mark, Note, Points
from grantfree.model.diagram import Diagram, Stage
from grantfree.model.metrics import Count, Metric, Score
from grantfree.model.parameters import Parameters, Value, choice, code_name, flag, integer, number
from grantfree.model.registry import Registry
from grantfree.model.streams import Streams
from grantfree.model.system import (
    Activity,
    Estimate,
    Receiver,
    Replay,
    Setup,
    System,
    Theory,
    Truth,
    View,
)

__all__ = [
    "Activity",
    "Axis",
    "Band",
    "Cells",
    "Chart",
    "Count",
    "Diagram",
    "Estimate",
    "Line",
    "Mark",
    "Metric",
    "Note",
    "Parameters",
    "Points",
    "Receiver",
    "Registry",
    "Replay",
    "Score",
    "Setup",
    "Stage",
    "Streams",
    "System",
    "Theory",
    "Truth",
    "Value",
    "View",
    "choice",
    "code_name",
    "flag",
    "integer",
    "number",
]
