"""Arrays as text, for the report's scripts."""

import base64

import numpy as np


def pack(values: np.ndarray, dtype: str) -> str:
    """`unpack` in data.js reads it."""
    with np.errstate(over="ignore"):
        return base64.b64encode(np.ascontiguousarray(values, dtype=dtype).tobytes()).decode()
