"""Solves `matrix @ diag(weights) @ matrix.T`: each group by itself, and then one small dense system for the links."""

import numpy as np
from scipy import linalg

from commonwatt.solving.blocks.chains import Chains, inverse_cholesky, times, transposed_times
from commonwatt.solving.blocks.structure import Batch, Structure

#: Each diagonal entry grows by this part of itself, so that rows that repeat others still factorise.
_RELATIVE_SHIFT = 4e-15
_ABSOLUTE_SHIFT = 1e-12
#: Without its wide columns a chain can be nearly singular, and needs more.
_RELATIVE_SHIFT_WITH_WIDE_COLUMNS = 1e-12


class NormalEquations:
    def __init__(self, structure: Structure, weights: np.ndarray) -> None:
        self.structure = structure
        entries = structure.entries @ weights
        shift = _RELATIVE_SHIFT_WITH_WIDE_COLUMNS if len(structure.wide_columns) else _RELATIVE_SHIFT
        entries[structure.diagonal] = entries[structure.diagonal] * (1 + shift) + _ABSOLUTE_SHIFT
        entries[structure.wide_entries] = structure.wide_values
        entries[structure.wide_diagonal] = -1 / weights[structure.wide_columns]
        size, timed = structure.link_count, structure.links * structure.steps
        linked = entries[: size**2].reshape(size, size)
        own_diagonal = linked.diagonal().copy()
        self.batches = [_Groups(batch, structure, entries) for batch in structure.batches]
        for batch in self.batches if timed else ():
            linked[:timed, :timed] -= batch.seen_by_links()
        for shift in (_RELATIVE_SHIFT, 1e-12, 1e-10, 1e-8, 1e-6):
            try:
                self.linked = linalg.cholesky(
                    linked + np.diag(np.where(own_diagonal > 0, shift * own_diagonal, 1)),
                    lower=True,
                    check_finite=False,
                )
                return
            except linalg.LinAlgError:
                continue
        raise linalg.LinAlgError

    def solve(self, right: np.ndarray) -> np.ndarray:
        structure = self.structure
        flat = np.zeros(structure.row_count)
        flat[structure.place] = right
        linked = flat[: structure.link_count]
        timed = linked[: structure.links * structure.steps].reshape(structure.steps, structure.links)
        halfway = [batch.forward(flat, timed) for batch in self.batches]
        if len(linked):
            linked[:] = linalg.cho_solve((self.linked, True), linked, check_finite=False)
        for batch, state in zip(self.batches, halfway, strict=True):
            batch.backward(flat, timed, *state)
        return flat[structure.place]


class _Groups:
    """Eliminates the rows that stay within their step, then the chains, then the borders."""

    def __init__(self, batch: Batch, structure: Structure, entries: np.ndarray) -> None:
        self.batch, self.steps = batch, structure.steps
        arrays, start = [], batch.first_entry
        for shape in batch.entry_shapes(structure.steps, structure.links):
            arrays.append(entries[start : (start := start + int(np.prod(shape)))].reshape(shape))
        diagonal, below, links, border, corner = arrays
        own_diagonal = np.einsum("iith->ith", diagonal)
        least_pivot = np.where(own_diagonal > 0, _RELATIVE_SHIFT * own_diagonal, 1.0)  # an unused slot has 0

        self.static = static = batch.slots - batch.chained
        self.inverse = inverse_cholesky(diagonal[:static, :static], least_pivot[:static])
        self.to_chain = times(self.inverse, diagonal[static:, :static].swapaxes(0, 1))
        chain_diagonal = diagonal[static:, static:] - transposed_times(self.to_chain, self.to_chain)
        self.chains = Chains(chain_diagonal, below, least_pivot[static:])
        self.static_links, self.chain_links = self._without_static(links)
        if not batch.border:
            return
        self.static_border, self.chain_border = self._without_static(border)
        self.solved_border = self.chains.solve(self.chain_border)
        unused = np.einsum("kkh->kh", corner) == 0
        corner = corner + corner.swapaxes(0, 1) * (1 - np.eye(batch.border)[:, :, None])
        corner += np.eye(batch.border)[:, :, None] * unused
        corner -= self._border_times(self.static_border, self.solved_border, "l")
        self.inverse_corner = np.linalg.inv(corner.transpose(2, 0, 1))
        #: How each border row meets each link once the rest is eliminated: [group, border, step and link].
        meeting = np.einsum("ikth,irth->hktr", self.static_border, self.static_links)
        meeting += np.einsum("ikth,irth->hktr", self.solved_border, self.chain_links)
        self.border_links = -meeting.reshape(batch.groups, batch.border, -1)

    def _without_static(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        static = times(self.inverse, columns[: self.static])
        return static, columns[self.static :] - transposed_times(self.to_chain, static)

    def _border_times(self, static: np.ndarray, chained: np.ndarray, extra: str = "") -> np.ndarray:
        pattern = f"ikth,i{extra}th->k{extra}h"
        return np.einsum(pattern, self.static_border, static) + np.einsum(pattern, self.chain_border, chained)

    def seen_by_links(self) -> np.ndarray:
        total = self.chains.seen_through(self.chain_links)
        links = self.static_links.shape[1]
        index = np.arange(len(total)).reshape(self.steps, links)
        total[index[:, :, None], index[:, None, :]] += np.einsum("irth,isth->trs", self.static_links, self.static_links)
        if self.batch.border:
            weighted = self.inverse_corner @ self.border_links
            total += self.border_links.reshape(-1, len(total)).T @ weighted.reshape(-1, len(total))
        return total

    def _views(self, flat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        batch = self.batch
        rows = flat[batch.first_row : batch.first_row + batch.row_count(self.steps)].reshape(-1, batch.groups)
        split = batch.slots * self.steps
        return rows[:split].reshape(batch.slots, self.steps, batch.groups), rows[split:]

    def forward(self, flat: np.ndarray, linked: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Takes these groups' part out of the links' right-hand side."""
        in_chain, on_border = self._views(flat)
        static, chained = self._without_static(in_chain)
        solved = self.chains.solve(chained)
        linked -= np.einsum("irth,ith->tr", self.static_links, static) + np.einsum(
            "irth,ith->tr", self.chain_links, solved
        )
        if self.batch.border:
            on_border = np.einsum("hkl,lh->hk", self.inverse_corner, on_border - self._border_times(static, solved))
            linked -= (on_border.ravel() @ self.border_links.reshape(on_border.size, linked.size)).reshape(linked.shape)
        return static, solved, on_border

    def backward(
        self, flat: np.ndarray, linked: np.ndarray, static: np.ndarray, solved: np.ndarray, border: np.ndarray
    ) -> None:
        in_chain, on_border = self._views(flat)
        if linked.size:
            static -= np.einsum("irth,tr->ith", self.static_links, linked)
            solved -= self.chains.solve(np.einsum("irth,tr->ith", self.chain_links, linked))
        if self.batch.border:
            on_border[:] = border.T - np.einsum("hkl,hl->kh", self.inverse_corner, self.border_links @ linked.ravel())
            static -= np.einsum("ikth,kh->ith", self.static_border, on_border)
            solved -= np.einsum("ikth,kh->ith", self.solved_border, on_border)
        in_chain[self.static :] = solved
        in_chain[: self.static] = transposed_times(self.inverse, static - times(self.to_chain, solved))
