"""Finds where each row of a program stands: in a group's chain, on a group's border, or among the linking rows."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from commonwatt.solving.program import SHARED, Program

#: Groups are factorised this many at a time, so that the arrays stay in the processor's cache.
_GROUPS_PER_BATCH = 128
#: Beyond these, the dense blocks cost more than a general sparse solver does.
_MOST_LINKS, _MOST_BORDER, _MOST_PADDING = 1_500, 16, 12


class Unstructured(Exception):
    """The program is not of this shape."""


@dataclass(frozen=True)
class Batch:
    """The sizes of some groups' blocks, and where these lie in the flat arrays of entries and of rows."""

    groups: int
    #: Rows per step, of which the last `chained` reach into the step before.
    slots: int
    chained: int
    #: Rows and columns per group that span many steps.
    border: int
    first_entry: int
    first_row: int

    def entry_shapes(self, steps: int, links: int) -> list[tuple[int, ...]]:
        """The diagonal blocks, those below them, the linking columns, the border, and the border's corner."""
        per_step = [
            (self.slots, self.slots),
            (self.chained, self.chained),
            (self.slots, links),
            (self.slots, self.border),
        ]
        return [*((*shape, steps, self.groups) for shape in per_step), (self.border, self.border, self.groups)]

    def row_count(self, steps: int) -> int:
        return (self.slots * steps + self.border) * self.groups


class Structure:
    """Lays out `matrix @ diag(weights) @ matrix.T`, whose entries are `self.entries @ weights + self.constants`.

    A group's column without a step would fill its whole chain. It is kept out of that product, and stands on the
    border as if it were a row, with `-1 / weight` in the corner.
    """

    def __init__(self, program: Program, matrix: sparse.csr_array) -> None:
        """`matrix` is the program's, with a further column for each row's slack."""
        self.wide_columns = np.flatnonzero((program.step == SHARED) & (program.group != SHARED))
        group, linking, bordering, touching = _classified(program)
        rows = len(group)
        self.steps = int(program.row_step[touching | ~(linking | bordering)].max(initial=0)) + 1
        # From here on, the wide columns count as rows after the real ones.
        self.group = np.append(group, program.group[self.wide_columns])
        self.bordering = np.append(bordering, np.ones(len(self.wide_columns), dtype=bool))
        self.linking = np.append(linking, np.zeros(len(self.wide_columns), dtype=bool))
        self.step = np.append(program.row_step, np.zeros(len(self.wide_columns), dtype=int))
        self.slot = np.zeros(len(self.group), dtype=np.intp)
        #: Each row's place in the flat array of rows.
        self.place = np.zeros(len(self.group), dtype=np.intp)

        by_column = matrix.tocsc()
        first, second, column, product = _pairs_in_columns(by_column, self.wide_columns)
        self._place_links(linking, touching)
        self._place_groups(first, second)
        if self.entry_count > _MOST_PADDING * len(first) + 5_000_000:
            raise Unstructured
        self.entries = sparse.csc_array(
            (product, self._entry_of(first, second), np.searchsorted(column, np.arange(matrix.shape[1] + 1))),
            shape=(self.entry_count, matrix.shape[1]),
        )
        wide = by_column[:, self.wide_columns].tocoo()
        every = np.arange(len(self.group))
        self.diagonal = self._entry_of(every[:rows], every[:rows])
        self.wide_diagonal = self._entry_of(every[rows:], every[rows:])
        self.wide_entries, self.wide_values = self._entry_of(wide.row, rows + wide.col), wide.data
        self.place = self.place[:rows]

    def _place_links(self, linking: np.ndarray, touching: np.ndarray) -> None:
        """Those that touch a group come first, by step. The rest follow."""
        timed, others = np.flatnonzero(touching), np.flatnonzero(linking & ~touching)
        self.slot[timed] = _ranks(self.step[timed])
        self.links = int(self.slot[timed].max(initial=-1)) + 1
        self.link_count = self.links * self.steps + len(others)
        if self.link_count > _MOST_LINKS:
            raise Unstructured
        self.place[timed] = self.step[timed] * self.links + self.slot[timed]
        self.place[others] = self.links * self.steps + np.arange(len(others))

    def _place_groups(self, first: np.ndarray, second: np.ndarray) -> None:
        in_chain = ~self.linking & ~self.bordering
        crossing = in_chain[first] & in_chain[second] & (self.step[first] != self.step[second])
        chained = np.zeros(len(in_chain), dtype=bool)
        chained[first[crossing]] = chained[second[crossing]] = True
        local = np.flatnonzero(~self.linking)
        names, position = np.unique(self.group[local], return_inverse=True)
        batch_count = max(1, round(len(names) / _GROUPS_PER_BATCH))
        if not len(names):
            raise Unstructured
        self.batch_of, self.member = np.zeros_like(self.slot), np.zeros_like(self.slot)
        self.batch_of[local], self.member[local] = position % batch_count, position // batch_count

        # A row's slot is its rank among those of its kind in its step and group.
        kind = np.where(self.bordering, 2, chained)[local]
        self.slot[local] = _ranks((position * 3 + kind) * self.steps + np.where(kind == 2, 0, self.step[local]))
        self.batches: list[Batch] = []
        self.entry_count, self.row_count = self.link_count**2, self.link_count
        for number in range(batch_count):
            mine = self.batch_of[local] == number
            rows, kinds = local[mine], kind[mine]
            static, linked, border = (int(self.slot[rows[kinds == each]].max(initial=-1)) + 1 for each in range(3))
            if border > _MOST_BORDER:
                raise Unstructured
            groups = int(self.member[rows].max(initial=0)) + 1
            batch = Batch(groups, static + linked, linked, border, self.entry_count, self.row_count)
            self.slot[rows[kinds == 1]] += static
            line = np.where(
                kinds == 2, batch.slots * self.steps + self.slot[rows], self.slot[rows] * self.steps + self.step[rows]
            )
            self.place[rows] = batch.first_row + line * groups + self.member[rows]
            self.batches.append(batch)
            self.entry_count += sum(int(np.prod(shape)) for shape in batch.entry_shapes(self.steps, self.links))
            self.row_count += batch.row_count(self.steps)

    def _entry_of(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Where the entry of each two rows lies in the flat array. Symmetric blocks hold their lower triangle."""
        order = np.where(self.linking, -2 * self.link_count + self.place, 0)
        order = np.where(self.bordering, self.slot - 2 * self.link_count - _MOST_BORDER - 1, order)
        in_chain = ~self.linking & ~self.bordering
        order = np.where(in_chain, self.step * (self.slot.max() + 1) + self.slot, order)
        swap = order[first] < order[second]
        row, other = np.where(swap, second, first), np.where(swap, first, second)
        if (self.linking[row] & self.bordering[other]).any():
            raise Unstructured

        # The block is told by the second row: 0 the same step, 1 the one before, 2 a link, 3 the border, 4 its corner.
        block = np.where(in_chain, 0, np.where(self.linking, 2, 3))[other]
        block += (in_chain[other] & (self.step[row] != self.step[other])) | self.bordering[row]
        table = np.array([_offsets(batch, self.steps, self.links) for batch in self.batches])
        start, row_stride, column_stride, step_stride = table.reshape(-1, 4).T[:, self.batch_of[row] * 5 + block]
        in_group = start + self.slot[row] * row_stride + self.slot[other] * column_stride
        in_group += self.step[row] * step_stride + self.member[row]
        return np.where(self.linking[row], self.place[row] * self.link_count + self.place[other], in_group)


def _offsets(batch: Batch, steps: int, links: int) -> list[tuple[int, int, int, int]]:
    """For each of a batch's arrays: where it starts, and how far apart its rows, columns and steps lie."""
    offsets, start = [], batch.first_entry
    for number, shape in enumerate(batch.entry_shapes(steps, links)):
        column_stride = int(np.prod(shape[2:]))
        row_stride = shape[1] * column_stride
        skipped = (batch.slots - batch.chained) * (row_stride + column_stride) if number == 1 else 0
        offsets.append((start - skipped, row_stride, column_stride, batch.groups if number < 4 else 0))
        start += shape[0] * row_stride
    return offsets


def _classified(program: Program) -> tuple[np.ndarray, ...]:
    """Each row's group; whether it links groups; whether it spans many steps; and whether it links and touches one."""
    starts, columns = program.matrix.indptr[:-1], program.matrix.indices
    groups, steps = program.group[columns], program.step[columns]
    lowest, highest = np.minimum.reduceat(groups, starts), np.maximum.reduceat(groups, starts)
    linking = (lowest != highest) | (lowest == SHARED)
    own_step = program.row_step.repeat(np.diff(program.matrix.indptr))
    local = groups != SHARED
    distant = np.logical_or.reduceat(local & (steps != SHARED) & ((steps > own_step) | (steps < own_step - 1)), starts)
    touching = linking & (highest != SHARED)
    if (touching & np.logical_or.reduceat(local & (steps != own_step), starts)).any():
        raise Unstructured
    return highest, linking, ~linking & (distant | (program.row_step == SHARED)), touching


def _ranks(keys: np.ndarray) -> np.ndarray:
    """How many earlier entries have the same key."""
    order = keys.argsort(kind="stable")
    ordered, position = keys[order], np.arange(len(keys))
    ranks = np.empty(len(keys), dtype=np.intp)
    ranks[order] = position - np.maximum.accumulate(
        position * np.append(True, ordered[1:] != ordered[:-1])[: len(keys)]
    )
    return ranks


def _pairs_in_columns(matrix: sparse.csc_array, skipped: np.ndarray) -> tuple[np.ndarray, ...]:
    """Every two entries that share a column, once: their rows, that column and their product."""
    lengths = np.diff(matrix.indptr)
    column = np.arange(len(lengths)).repeat(lengths)
    partners = np.arange(matrix.nnz) - matrix.indptr[column] + 1
    partners[np.isin(column, skipped)] = 0
    if partners.sum() > 20 * matrix.nnz:
        raise Unstructured
    first = np.arange(matrix.nnz).repeat(partners)
    second = first - (np.arange(len(first)) - (partners.cumsum() - partners)[first])
    return matrix.indices[first], matrix.indices[second], column[first], matrix.data[first] * matrix.data[second]
