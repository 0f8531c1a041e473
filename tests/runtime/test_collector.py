import gc
import weakref

import pytest

from sage_sparseinterp import interpolate_rational
from sage_sparseinterp.runtime.collector import collect_if_due, released, uncollected

from ..support.sage_names import QQ


def test_the_collector_comes_back_after_nested_holds_and_errors():
    with pytest.raises(KeyboardInterrupt), uncollected():
        with uncollected(), released():
            assert not gc.isenabled()
        with released():
            assert gc.isenabled()
        assert not gc.isenabled()
        raise KeyboardInterrupt
    assert gc.isenabled()


@pytest.mark.parametrize("is_on", [True, False])
def test_a_box_finds_the_collector_as_the_user_left_it(is_on):
    seen = set()

    def box(x, y):
        seen.add((gc.isenabled(), gc.get_threshold()))
        return x / (y + 1)

    gc.enable() if is_on else gc.disable()
    try:
        interpolate_rational(box, QQ["x, y"])
        assert seen == {(is_on, gc.get_threshold())} and gc.isenabled() == is_on
    finally:
        gc.enable()


def test_cycles_are_freed_during_a_hold():
    class Cycle:
        pass

    with uncollected():
        cycles = [Cycle() for _ in range(2 * gc.get_threshold()[0])]
        for cycle in cycles:
            cycle.itself = cycle
        first = weakref.ref(cycles[0])
        del cycles
        assert first()
        collect_if_due()
        assert not first()
