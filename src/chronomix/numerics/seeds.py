"""From a caller's `random_state` to the seed of a step."""

import numpy as np
from sklearn.utils import check_random_state

from chronomix.errors import InputError


def seed_of(random_state: int | np.random.RandomState | None) -> int:
    """As in scikit-learn, None draws from NumPy's global generator."""
    try:
        return int(check_random_state(random_state).randint(2**31 - 1))
    except ValueError:
        raise InputError(
            f"The seed must be a whole number from 0 to 2**32 - 1, not {random_state!r}."
        ) from None
