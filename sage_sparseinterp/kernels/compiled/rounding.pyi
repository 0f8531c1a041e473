import numpy as np
from numpy.typing import NDArray

def run(
    code: NDArray[np.int32],
    registers: int,
    constants: NDArray[np.float64],
    points: NDArray[np.float64],
    values: NDArray[np.float64],
    is_complex: bool,
    is_paired: bool,
    tolerance: float,
) -> NDArray[np.bool_]: ...
