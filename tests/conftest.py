import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, report_multiple_bugs=False
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--thorough", action="store_true", help="Run the slow tests too, and every test on larger samples."
    )


def pytest_configure(config):
    if not (config.option.thorough or config.option.markexpr):
        config.option.markexpr = "not slow"


@pytest.fixture
def thorough(request):
    return request.config.getoption("thorough")


@pytest.fixture(autouse=True)
def _own_store(tmp_path, monkeypatch):
    """No test touches the user's results."""
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_, **__: tmp_path / "data")


@pytest.fixture(autouse=True, scope="session")
def _one_blas_thread():
    """As in a worker."""
    with threadpool_limits(1):
        yield
