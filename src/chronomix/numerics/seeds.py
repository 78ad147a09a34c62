"""From a caller's `random_state` to the seed of a step."""

from typing import Any

import numpy as np

from chronomix.errors import InputError


def seed_of(random_state: int | np.random.RandomState | None) -> int:
    return int(generator_of(random_state).randint(2**31 - 1))


def generator_of(random_state: int | np.random.RandomState | None) -> Any:
    """As in scikit-learn, None draws from NumPy's global generator."""
    if random_state is None or random_state is np.random:
        return np.random
    if isinstance(random_state, int | np.integer) and 0 <= random_state < 2**32:
        random_state = np.random.RandomState(random_state)
    if not isinstance(random_state, np.random.RandomState):
        raise InputError(
            f"The seed must be a whole number from 0 to 2**32 - 1, not {random_state!r}."
        )
    return random_state
