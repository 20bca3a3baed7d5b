"""`grantfree serve`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from grantfree.study.run import facilities
from grantfree.study.trace import trace
from grantfree_app.commands.options import load_plugins
from grantfree_app.commands.working import Means, warn
from grantfree_app.dashboard.lab import Lab
from grantfree_app.dashboard.state import FIRST_PRESET, State


def serve(*, plugin: Sequence[Path], lessons: Sequence[Path], **options: Any) -> None:
    load_plugins(plugin)
    with facilities(**vars(Means.taken_from(options)), warn=warn) as (scheduler, _):
        for _ in range(scheduler.workers.capacity):  # the workers start and compile while Panel is imported
            scheduler.workers.submit(trace, State.of(FIRST_PRESET).followed, 0)
        from grantfree_app.dashboard import server

        server.serve(Lab(scheduler), **options)
