"""LightGBM's trees as plain numbers. Its own text format is not used, because its reader trusts what it is given."""

from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.contracts.fields import Model, Number, fault

MAX_NODES = 2_000_000
Index = Annotated[int, Field(strict=True, ge=-1, le=MAX_NODES)]


class Forest(Model):
    """A row's prediction is the sum of the leaves that it reaches, one in each tree."""

    roots: Annotated[list[Index], Field(max_length=MAX_NODES)]
    """Each tree's first node."""
    feature: Annotated[list[Index], Field(max_length=MAX_NODES)]
    """By node: the column that it tests, or -1 for a leaf."""
    value: list[Number]
    """By node: its threshold, or a leaf's value."""
    child: list[Index]
    """By node: where a row at or below the threshold goes. A row above it goes to the node after that."""

    @model_validator(mode="after")
    def _is_a_forest(self) -> Self:
        nodes = len(self.feature)
        if not len(self.value) == len(self.child) == nodes:
            raise fault("`feature`, `value` and `child` differ in length. Use the oracle as it was stored.")
        feature, child = np.array(self.feature), np.array(self.child)
        strays = (feature >= 0) & ((child <= np.arange(nodes)) | (child + 1 >= nodes))
        if strays.any() or not all(0 <= root < nodes for root in self.roots):
            raise fault("A tree leads backwards or out of its nodes. Use the oracle as it was stored.")
        return self

    @classmethod
    def of_lightgbm(cls, dump: dict[str, Any]) -> Self:
        roots: list[int] = []
        nodes: list[dict[str, Any]] = []
        feature, value, child = [], [], []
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
    def _arrays(self) -> tuple[np.ndarray, ...]:
        whole = (np.array(part, dtype=np.int32) for part in (self.roots, self.feature, self.child))
        return *whole, np.array(self.value, dtype=float)

    def predict(self, rows: np.ndarray) -> np.ndarray:
        from commonwatt_services.dso_flexibility.oracle.walking import sum_of_leaves

        return sum_of_leaves(np.ascontiguousarray(rows, dtype=np.float32), *self._arrays)
