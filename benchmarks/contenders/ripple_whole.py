"""Every signal predicted whole: by LightGBM's own batch prediction, or by the oracle's."""

import time
from functools import cache
from typing import Any

import lightgbm
import numpy as np

from benchmarks.ripple_workload import Case, case_of
from commonwatt_services.dso_flexibility.oracle.features import rebound_rows
from commonwatt_services.dso_flexibility.oracle.forest import Forest
from commonwatt_services.dso_flexibility.oracle.signal_state import Beginnings
from commonwatt_services.dso_flexibility.ripple.signals import all_signals, blocks_of


def booster_of(forest: Forest, columns: int) -> lightgbm.Booster:
    """The same trees, in LightGBM's text format."""
    trees = []
    for number, (root, end) in enumerate(zip(forest.roots, [*forest.roots[1:], len(forest.value)], strict=True)):
        splits = [node for node in range(root, end) if forest.feature[node] >= 0]
        leaves = [node for node in range(root, end) if forest.feature[node] < 0]
        place = {node: at for at, node in enumerate(splits)} | {node: ~at for at, node in enumerate(leaves)}
        fields: dict[str, list[Any]] = {
            "num_leaves": [len(leaves)],
            "num_cat": [0],
            "split_feature": [forest.feature[node] for node in splits],
            "threshold": [forest.value[node] for node in splits],
            "decision_type": [2] * len(splits),
            "left_child": [place[forest.child[node]] for node in splits],
            "right_child": [place[forest.child[node] + 1] for node in splits],
            "leaf_value": [forest.value[node] for node in leaves],
        }
        lines = "".join(f"{name}={' '.join(map(str, values))}\n" for name, values in fields.items())
        trees.append(f"Tree={number}\n{lines}\n\n")
    head = (
        f"tree\nversion=v4\nnum_class=1\nnum_tree_per_iteration=1\nlabel_index=0\nmax_feature_idx={columns - 1}\n"
        f"objective=regression\nfeature_names={' '.join(f'c{column}' for column in range(columns))}\n"
        f"feature_infos={' '.join(['none'] * columns)}\ntree_sizes={' '.join(str(len(tree)) for tree in trees)}\n\n"
    )
    return lightgbm.Booster(model_str=f"{head}{''.join(trees)}end of trees\n\npandas_categorical:null\n")


def by_lightgbm(case: Case, signals: np.ndarray) -> tuple[np.ndarray, dict[str, float]]:
    """One batch for each step, and no row for a signal that is off or has had no block yet."""
    day = case.response.day
    oracle, nominal_kw, spent = day.oracle, day.pool.nominal_kw, {"lightgbm_seconds": 0.0, "rows": 0.0}
    booster = cache(lambda number, columns: booster_of(oracle.rebound[number], columns))
    beginnings, power_kw = Beginnings.at_midnight(len(signals)), np.empty(signals.shape[::-1])
    for step, is_off in enumerate(np.ascontiguousarray(signals.T)):
        keys, rebound = beginnings.keys * ~is_off, np.zeros(len(signals))
        if len(active := np.flatnonzero(keys)):
            steps = np.full(len(active), step)
            rows = rebound_rows(day._shared, day.baseline_kw[None] / nominal_kw, 0 * steps, steps, keys[active])
            model = booster(step * len(oracle.rebound) // len(power_kw), rows.shape[1])
            began = time.process_time()
            rebound[active] = model.predict(rows, raw_score=True, num_threads=1)
            spent["lightgbm_seconds"] += time.process_time() - began
            spent["rows"] += len(rows)
        scale_kw = 4 * np.maximum(beginnings.block_owed_kwh, 0) if oracle.energy_debt else nominal_kw
        power_kw[step] = (
            np.clip(day.baseline_kw[step] + rebound * scale_kw, 0, oracle.most_power * nominal_kw) * ~is_off
        )
        beginnings = beginnings.after(is_off, (day.baseline_kw[step] - power_kw[step]) / 4)
    return power_kw.T, spent


def run(body: bytes, predictor: str) -> dict[str, Any]:
    case = case_of(body)
    signals = all_signals(case.rules)
    power_kw, spent = by_lightgbm(case, signals) if predictor == "lightgbm" else (case.response.predict(signals), {})
    change_kw = power_kw - case.response.baseline_kw
    saving_eur = case.tariff.saving_eur(case.load_kw, change_kw)
    saving_eur[(change_kw > case.tariff.headroom_kw(case.load_kw)).any(axis=1)] = -np.inf
    best = int(saving_eur.argmax())
    return {"blocks": blocks_of(signals[best]), "saving_eur": float(saving_eur[best]), **spent}
