import gc

import pytest

from sage_sparseinterp.algebra.garbage import few_full_collections, uncollected


@pytest.fixture(autouse=True)
def thresholds():
    found = gc.get_threshold()
    gc.set_threshold(700, 10, 10)
    yield
    gc.set_threshold(*found)


def test_thresholds_come_back_after_nested_runs_and_errors():
    with pytest.raises(KeyboardInterrupt), few_full_collections():
        with few_full_collections():
            pass
        assert gc.get_threshold() == (700, 10, 100)
        raise KeyboardInterrupt
    assert gc.get_threshold() == (700, 10, 10)


def test_thresholds_that_a_box_sets_are_kept():
    with few_full_collections():
        gc.set_threshold(5000, 20, 30)
    assert gc.get_threshold() == (5000, 20, 30)


def test_a_collector_that_another_thread_switches_on_stays_on(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(gc, "isenabled", lambda: False)  # as read just before the switch
        with uncollected():
            pass
    is_on = gc.isenabled()
    gc.enable()
    assert is_on
