"""LightGBM's trees as plain numbers. Its own text format is not used, because its reader trusts what it is given."""

from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.contracts.fields import Model, Number, fault

MAX_TREES, MAX_TREE_LEAVES, MAX_LEAVES = 2000, 255, 900_000
MAX_NODES = 2 * MAX_LEAVES
REMEDY = "Use the oracle as it was stored."
Index = Annotated[int, Field(strict=True, ge=-1, le=MAX_NODES)]
_BY_NODE = Field(max_length=MAX_NODES, fail_fast=True)


class Forest(Model):
    """A row's prediction is the sum of the leaves that it reaches, one in each tree."""

    roots: Annotated[list[Index], Field(max_length=MAX_TREES, fail_fast=True)]
    """Each tree's first node. Its other nodes follow, up to the next tree's first."""
    feature: Annotated[list[Index], _BY_NODE]
    """By node: the column that it tests, or -1 for a leaf."""
    value: Annotated[list[Number], _BY_NODE]
    """By node: its threshold, or a leaf's value."""
    child: Annotated[list[Index], _BY_NODE]
    """By node: where a row at or below the threshold goes. A row above it goes to the node after that."""

    @model_validator(mode="after")
    def _is_a_forest(self) -> Self:
        """The compiled walk checks no index. It relies on each step leading forwards within one small tree."""
        nodes = len(self.feature)
        if not len(self.value) == len(self.child) == nodes:
            raise fault(f"`feature`, `value` and `child` differ in length. {REMEDY}")
        edges = np.array([*self.roots, nodes])
        sizes = np.diff(edges)
        if edges[0] or ((sizes < 1) | (sizes >= 2 * MAX_TREE_LEAVES)).any():
            message = f"The roots must start at 0 and part the nodes into trees of 1 to {MAX_TREE_LEAVES} leaves."
            raise fault(f"{message} {REMEDY}", ".roots")
        _, feature, child, _ = self._arrays
        strays = (feature >= 0) & ((child <= np.arange(nodes)) | (child + 1 >= np.repeat(edges[1:], sizes)))
        if strays.any():
            raise fault(f"The node leads backwards or out of its tree. {REMEDY}", f".child[{strays.argmax()}]")
        lefts = child[feature >= 0]
        if (np.bincount(np.concatenate([edges[:-1], lefts, lefts + 1]), minlength=nodes) != 1).any():
            raise fault(f"A node is reached in two ways, or in none. {REMEDY}", ".child")
        return self

    @classmethod
    def of_lightgbm(cls, dump: dict[str, Any]) -> Self:
        roots: list[int] = []
        nodes: list[dict[str, Any]] = []
        feature: list[int] = []
        value, child = [], []
        for tree in dump["tree_info"]:
            roots.append(len(nodes))
            nodes.append(tree["tree_structure"])
            while len(feature) < len(nodes):
                node = nodes[len(feature)]
                if "leaf_value" in node:
                    feature.append(-1)
                    value.append(float(f"{node['leaf_value']:.6g}"))
                    child.append(-1)
                else:
                    feature.append(node["split_feature"])
                    value.append(float(f"{node['threshold']:.9g}"))
                    child.append(len(nodes))
                    nodes += [node["left_child"], node["right_child"]]
        return cls(roots=roots, feature=feature, value=value, child=child)

    @cached_property
    def _arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        roots, feature, child = (np.array(part, dtype=np.int32) for part in (self.roots, self.feature, self.child))
        return roots, feature, child, np.array(self.value, dtype=float)

    @cached_property
    def _below(self) -> np.ndarray:
        nearest = (value := self._arrays[-1]).astype(np.float32)
        return np.where(nearest > value, np.nextafter(nearest, np.float32("-inf")), nearest)

    @cached_property
    def columns(self) -> int:
        """How many a row needs."""
        return max(self.feature, default=-1) + 1

    def predict(self, rows: np.ndarray) -> np.ndarray:
        from commonwatt_services.dso_flexibility.oracle.walking import sum_of_leaves

        if rows.ndim != 2 or rows.shape[1] < self.columns:
            raise ValueError(f"The trees read rows of {self.columns} columns, and these have the shape {rows.shape}.")
        return sum_of_leaves(np.ascontiguousarray(rows, dtype=np.float32), *self._arrays, self._below)
