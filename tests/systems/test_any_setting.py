"""Any setting within the declared bounds works, or is refused with its cause."""

import math
from contextlib import suppress

import numpy as np
import pytest

from grantfree.base.errors import InputError
from grantfree.experiments.documents import load_preset, preset_names
from grantfree.simulation.trace import trace
from grantfree.systems import find_system, system_names

DRAWS = 24
GROWTH = 3  # of a size over the lecture's, which keeps a block quick. Iteration limits do not grow


def drawn(spec, usual, growth, random):
    if not spec.numeric:
        return random.choice(spec.choices or ["true", "false"]).item()
    low, high = spec.bounds
    if spec.kind == "integer":
        high = min(high, usual + 2 if "bits" in spec.label.lower() else growth * max(usual, 3))
        return int(random.choice([low, random.integers(low, high + 1)]))
    spread = math.exp(random.uniform(math.log(low), math.log(high))) if low > 0 else random.uniform(low, high)
    return float(random.choice([low, high, min(max(spread, low), high)]))


def valid_cases(base, random):
    """Each has about half of its parameters drawn afresh."""
    specs = {name: spec for name, spec in base.specs().items() if "." not in name}
    for _ in range(200 * DRAWS):
        values = {
            name: drawn(spec, base.value(name), GROWTH if name in base.scenario else 1, random)
            for name, spec in specs.items()
            if random.random() < 0.5
        }
        with suppress(InputError):
            (case := base.with_values(values).clamped().cases()[0]).setup()
            yield values, case


@pytest.mark.parametrize(
    ("system", "receiver"), [(name, each.name) for name in system_names() for each in find_system(name).receivers]
)
def test_settings_drawn_from_the_bounds_give_finite_counts_and_no_failed_block(system, receiver, thorough):
    cases = valid_cases(
        load_preset(preset_names(system)[0]).with_receivers([receiver]), np.random.default_rng([*receiver.encode()])
    )
    for block in range(DRAWS if thorough else 4):
        values, case = next(cases)
        traced = trace(case, block)
        assert not traced.failure, (values, traced.failure)
        assert np.isfinite(traced.counts).all(), values
