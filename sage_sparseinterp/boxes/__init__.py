"""Everything between an algorithm, which asks for points, and the callable that a user wrote."""
