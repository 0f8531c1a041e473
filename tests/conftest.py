import pytest
from hypothesis import HealthCheck, settings
from sage.misc.randstate import set_random_seed

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def seeded_sage():
    set_random_seed(0)


def pytest_collection_modifyitems(items):
    """Dask and Jupyter leave threads behind, beside which no other test should fork."""
    items.sort(key=lambda item: "dask" in item.nodeid or "test_notebooks" in item.nodeid)
