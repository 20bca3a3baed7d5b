"""The chart that an experiment asks for."""

from collections.abc import Sequence

from grantfree.model import Chart
from grantfree.plots.charts.curves import iteration_chart, sweep_chart, tradeoff_chart
from grantfree.plots.charts.heat_map import heat_map, is_heat_map
from grantfree.results.result import ResultSet, Row


def result_chart(result: ResultSet, *, here: Sequence[Row] | None = None, receiver: str | None = None) -> Chart:
    """Follows the experiment's `show`.

    Against iteration or time it draws the rows `here`, by default those of the sweep's last point. A heat map is
    shaded by `receiver`, by default the first.
    """
    experiment = result.experiment
    metric, against = experiment.metric, experiment.show.against
    if against in ("iteration", "time"):
        return iteration_chart(experiment, last_rows(result) if here is None else here, metric, timed=against == "time")
    if against != "sweep":
        return tradeoff_chart(result, metric, experiment.system.metric(against))
    if is_heat_map(experiment):
        return heat_map(result, metric, receiver or experiment.receivers[0])
    return sweep_chart(result, metric, rule=here is not None)


def last_rows(result: ResultSet) -> list[Row]:
    return [row for row in result.rows if row.point == result.rows[-1].point]
