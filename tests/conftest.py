import gc
import threading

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


def hide_garbage_from_other_threads(phase, info):
    """Dask's and pytest's threads outlive a run, and PARI crashes if they free its objects."""
    if threading.get_ident() != threading.main_thread().ident:
        gc.freeze() if phase == "start" else gc.unfreeze()


gc.callbacks.append(hide_garbage_from_other_threads)


@pytest.fixture
def any_thread_collects():
    gc.collect()
    gc.callbacks.remove(hide_garbage_from_other_threads)
    yield
    gc.callbacks.append(hide_garbage_from_other_threads)


@pytest.fixture(autouse=True)
def seeded_sage():
    set_random_seed(0)


def pytest_collection_modifyitems(items):
    """Dask and Jupyter leave threads behind, beside which no other test should fork."""
    items.sort(key=lambda item: "dask" in item.nodeid or "test_notebooks" in item.nodeid)
