"""The method that knows the groups, against dense algebra and against the general solvers."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import commonwatt
from benchmarks.workload import community_day
from commonwatt.context import Context
from commonwatt.solving import solvers
from commonwatt.solving.blocks import structure
from commonwatt.solving.blocks.interior_point import solve_by_blocks
from commonwatt.solving.blocks.normal_equations import NormalEquations
from commonwatt.solving.builder import Builder
from commonwatt.solving.expression import previous
from commonwatt.solving.highs_solver import solve_with_highs
from commonwatt.solving.piqp_solver import solve_with_piqp
from commonwatt.solving.program import Infeasible, OutOfTime

shapes = st.tuples(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 19), st.sets(st.sampled_from("clbpq")))


def chains(seed, groups, steps, features):
    """Stores behind meters. Features: c chains, l links, b a row over all steps, p a peak column, q squares."""
    random, model, shape = np.random.default_rng(seed), Builder(), (groups, steps)
    group, ones = np.arange(groups)[:, None], np.ones(shape)
    flows = [model.variables(-1, ones, group) for _ in range(2)]
    total = sum((flow * random.normal(size=shape)).sum() for flow in flows)
    for flow in flows if "c" in features else ():
        level = model.variables(0, 3 * ones, group)
        model.equal("level", level, previous(level, 1) * random.uniform(0.8, 1, (groups, 1)) + flow)
        total += ((level - 2) ** 2).sum() * ("q" in features)
    meter = model.variables(-3, 3 * ones, group)
    model.equal("meter", meter, flows[0] + flows[1] + random.uniform(-0.5, 0.5, shape))
    if "l" in features:
        grid = model.variables(-groups, np.full(steps, groups / 2))
        model.equal("grid", grid, meter.sum(axis=0))
        model.at_most("second link", (meter * random.random(shape)).sum(axis=0), groups, random.random(steps) < 0.7)
        model.at_most("shared only", grid.sum()[None], steps * groups / 2)
    if "b" in features:
        model.at_most("budget", flows[0].sum(axis=1)[:, None], 0.5, np.arange(groups)[:, None] != 1)
    if "p" in features:
        peak = model.variables(0, np.full((groups, 1), 5.0), group, timed=False)
        model.at_most("peak", meter, peak[:, [0] * steps])
        total += peak.sum()
    return model.program(), model.objective(total)


@given(shapes, st.sampled_from([2, 128]))
def test_the_normal_equations_match_a_dense_solve(shape, groups_per_batch):
    program, _ = chains(*shape)
    random = np.random.default_rng(0)
    slacks = np.eye(len(program.row_lower))[:, program.row_lower < program.row_upper]
    matrix = np.hstack([program.matrix.toarray(), slacks])
    weights, right = random.uniform(0.1, 10, matrix.shape[1]), random.normal(size=len(matrix))
    dense = matrix * weights @ matrix.T
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(structure, "_GROUPS_PER_BATCH", groups_per_batch)
        solution = NormalEquations(structure.Structure(program, sparse.csr_array(matrix)), weights).solve(right)
    assert solution == pytest.approx(np.linalg.solve(dense, right), abs=1e-8)


@settings(max_examples=40)
@given(shapes)
def test_the_optimum_is_that_of_a_general_solver(shape):
    program, objective = chains(*shape)
    x, duals = solve_by_blocks(program, objective, Context())
    other, _ = (solve_with_piqp if objective.squares.any() else solve_with_highs)(program, objective, Context())
    assert program.violation(x) < 1e-7
    assert objective.value(x) == pytest.approx(objective.value(other), abs=1e-6)
    assert program.lower_bound(objective, duals) == pytest.approx(objective.value(other), abs=1e-6)


def test_an_infeasible_program_is_proven_so():
    program, objective = chains(1, 4, 12, "cl")
    always_importing = replace(program, lower=np.where(program.lower == -3, 1.4, program.lower))
    with pytest.raises(Infeasible):
        solve_by_blocks(always_importing, objective, Context())


def test_a_row_across_groups_and_steps_is_left_to_another_solver():
    program, objective = chains(1, 4, 12, "cl")
    assert solve_by_blocks(program.within(objective, 0), objective, Context()) is None


def test_the_deadline_stops_it():
    with pytest.raises(OutOfTime):
        solve_by_blocks(*chains(1, 4, 12, "cl"), replace(Context(), deadline=0))


def with_every_row_kind(request):
    for home in request["households"]:
        contract = home["community_members"][0]["meters"][0]["contracts"][0]
        contract.update(max_power_consumed_kw=7, max_power_injected_kw=2)
        contract["supplier"]["capacity_tariffs"] = 0.15
        home["assets"][2]["ramp_rate_kw_per_step"] = 2
    request["households"][0]["assets"][4]["p_max_kw"] = 0.3
    return request


@pytest.mark.parametrize(
    "day", [community_day(6), community_day(6, "contracts"), with_every_row_kind(community_day(6))], ids=range(3)
)
def test_a_community_gets_the_same_bill_by_either_method(day, monkeypatch):
    general = commonwatt.solve("community-dispatch", day)
    monkeypatch.setattr(solvers, "_BLOCKS_FROM_ENTRIES", 0)
    by_blocks = commonwatt.solve("community-dispatch", day)
    assert (general["stats"]["solver"], by_blocks["stats"]["solver"]) == ("piqp", "blocks")
    assert by_blocks["status"] == general["status"] != "failed"
    proven = max(general["stats"]["gap"], by_blocks["stats"]["gap"], 1e-6)
    assert by_blocks["cost_eur"] == pytest.approx(general["cost_eur"], rel=proven)
