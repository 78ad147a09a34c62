"""R's vectors, lists, matrices and data frames, from the tree that `rdata` parses."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from chronomix.limits import check_memory

# The flags of a string that name its encoding.
_LATIN_1, UTF_8 = 4, 8
_NUMBERS = ("INT", "REAL")
_DATE_UNITS = {"Date": "D", "POSIXct": "s"}
_MATRIX_CLASSES = {"dgeMatrix", "dgCMatrix", "dgRMatrix", "dgTMatrix"}


@dataclass(frozen=True, eq=False)
class RValue:
    """One R object. What is asked of it is converted, and the rest, such as functions, never is."""

    stored: Any

    @property
    def node(self) -> Any:
        return self.stored.referenced_object or self.stored

    @property
    def kind(self) -> str:
        """R's type: "REAL", "STR", "VEC" for a list, "LIST" for a pairlist, "S4", and so on."""
        return self.node.info.type.name

    @cached_property
    def attributes(self) -> dict[str, RValue]:
        """The attributes, among which are the slots of an S4 object."""
        return dict(_pairs(self.node.attributes))

    def attribute(self, *path: str) -> RValue | None:
        """Return an attribute, or an attribute's attribute. None if it is absent or NULL."""
        found = self.attributes.get(path[0])
        # An S4 slot holds NULL as a symbol.
        if found is None or found.kind in ("NILVALUE", "SYM"):
            return None
        return found.attribute(*path[1:]) if path[1:] else found

    def texts(self, *path: str) -> list[str]:
        """Return the character vector at this path of attributes, or []."""
        found = self.attribute(*path) if path else self
        if found is None or found.kind != "STR":
            return []
        return [text for field in found.node.value for text in _text(field).split("\0")]

    @property
    def classes(self) -> list[str]:
        return self.texts("class")

    @cached_property
    def parts(self) -> dict[str, RValue]:
        """The entries of a list or an environment. One with no name has its number from 1."""
        value = self.node.value
        if self.kind == "VEC":
            names = self.texts("names") or [""] * len(value)
            named = enumerate(zip(names, value, strict=True), 1)
            return {name or str(i): RValue(part) for i, (name, part) in named}
        if self.kind == "ENV":
            chains = [value.frame, *(value.hash_table.value or ())]
            return dict(pair for chain in chains for pair in _pairs(chain))
        # Bioconductor wraps lists and environments in classes of its own.
        inner = self.attribute("listData") or self.attribute(".xData")
        return inner.parts if inner else dict(_pairs(self.node))

    def column(self) -> Any:
        """Return a vector or factor as an array, or None for anything else."""
        if self.kind == "STR":
            return np.array(self.texts(), dtype=object)
        if "Rle" in self.classes:
            return self._expanded_runs()
        if self.kind not in (*_NUMBERS, "LGL"):
            return None
        if "integer64" in self.classes and self.kind == "REAL":
            # data.table keeps large integers in the bits of doubles, and NA as the least of them.
            wholes = np.ascontiguousarray(self.node.value).view(np.int64)
            return np.where(wholes == np.iinfo(np.int64).min, np.nan, wholes)
        numbers = np.ma.filled(np.ma.asarray(self.node.value).astype(float), np.nan)
        if self.kind == "LGL":
            return np.array([{0: "FALSE", 1: "TRUE"}.get(n, "") for n in numbers], dtype=object)
        if "factor" in self.classes:
            levels = np.array(["", *self.texts("levels")], dtype=object)
            fields = levels[np.nan_to_num(numbers).astype(int)]
            order = list(dict.fromkeys(levels))
            return pd.Categorical(fields, order, True) if "ordered" in self.classes else fields
        # R's NA is a signalling NaN, at which NumPy would warn.
        numbers = np.where(np.isnan(numbers), np.nan, numbers)
        if "difftime" in self.classes:
            unit = "".join(self.texts("units"))
            return np.array([f"{n:.12g} {unit}" if n == n else "" for n in numbers], dtype=object)
        # Counted from 1970, a date would pass for the time since the experiment began.
        for kind in _DATE_UNITS.keys() & self.classes:
            dates = pd.to_datetime(numbers, unit=_DATE_UNITS[kind], errors="coerce")
            return np.where(dates.isna(), "", dates.astype(str)).astype(object)
        return numbers

    def _expanded_runs(self) -> Any:
        lengths = np.asarray(self.attributes["lengths"].node.value, dtype=int)
        check_memory(8 * lengths.sum(dtype=float), "Expanding a vector")
        values = self.attributes["values"].column()
        return None if values is None else values.repeat(lengths)

    def frame(self) -> pd.DataFrame | None:
        """Return a matrix or a data frame, of base R or of Bioconductor, or None."""
        if "data.frame" in self.classes:
            return self._frame_of_columns(self.attribute("row.names"))
        if self.attribute("nrows") and self.attribute("listData"):
            return self._frame_of_columns(self.attribute("rownames"))
        if "DelayedMatrix" in self.classes and (seed := self.attribute("seed")):
            return seed.frame()
        of_package = not _MATRIX_CLASSES.isdisjoint(self.classes)
        fields = self._matrix_fields() if of_package else self._dense_fields()
        if fields is None:
            return None
        dimnames = self.attribute("dimnames") or self.attribute("Dimnames")
        rows, columns = [RValue(n).texts() for n in dimnames.node.value] if dimnames else ([], [])
        return pd.DataFrame(fields, rows or range(1, len(fields) + 1), columns or None)

    def _frame_of_columns(self, row_names: RValue | None) -> pd.DataFrame:
        holder = self.attribute("listData") or self
        columns, names = [], []
        for name, node in zip(holder.texts("names"), holder.node.value, strict=False):
            part = RValue(node)
            if (matrix := part.frame()) is not None:
                columns += [fields.to_numpy() for _, fields in matrix.items()]
                names += [f"{name}.{inner}" for inner in matrix]
            elif (fields := part.column()) is not None:
                columns.append(fields)
                names.append(name)
        frame = pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)
        index = row_names.column() if row_names else np.empty(0)
        # Rows that are only numbered are stored as NA and their count.
        if not len(index) or pd.isna(index[0]):
            return frame
        index = index if index.dtype == object else index.astype(int)
        return frame.set_axis(index) if columns else pd.DataFrame(index=index)

    def _dense_fields(self) -> np.ndarray | None:
        shape = self.attribute("dim")
        if self.kind not in (*_NUMBERS, "STR") or not shape or len(shape.node.value) != 2:
            return None
        return np.asarray(self.column()).reshape(tuple(shape.node.value), order="F")

    def _matrix_fields(self) -> np.ndarray:
        """Return a matrix of the package Matrix: dense, or sparse by columns, rows or triplets."""
        slots = {name: slot.node.value for name, slot in self.attributes.items()}
        n_rows, n_columns = map(int, slots["Dim"])
        check_memory(24 * n_rows * n_columns, "Expanding a sparse matrix")
        values = self.attributes["x"].column()
        if "dgeMatrix" in self.classes:
            return values.reshape((n_rows, n_columns), order="F")
        if "p" in slots:
            sizes = np.diff(slots["p"])
            if sizes.min(initial=0) < 0 or sizes.sum() != len(values):
                raise ValueError("a sparse matrix is damaged")
            slots["j" if "i" in slots else "i"] = np.repeat(np.arange(len(sizes)), sizes)
        fields = np.zeros((n_rows, n_columns))
        np.add.at(fields, (slots["i"], slots["j"]), values)
        return fields


def _pairs(node: Any) -> Iterator[tuple[str, RValue]]:
    """Yield the named entries of a pairlist."""
    while node is not None and node.info.type.name == "LIST":
        if node.tag is not None:
            yield _text(RValue(node.tag).node.value), RValue(node.value[0])
        node = node.value[1]


def _text(node: Any) -> str:
    return r_string(node.value or b"", node.info.gp)


def r_string(data: bytes, flags: int) -> str:
    """Return one string, and "" for NA. R on Windows leaves its own code page unmarked."""
    try:
        return data.decode("cp1252" if flags & _LATIN_1 else "utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
