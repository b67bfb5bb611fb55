"""Covariances of increments that correlate with their neighbours only. All costs are linear in their number."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs

from fastcal_ros.geometry.rotations import Array

# Where the entries of 3x3 blocks lie in LAPACK's lower band storage.
_ROWS, _COLUMNS = np.indices((3, 3)).reshape(2, -1)
_OWN = [(row, column) for row, column in zip(_ROWS, _COLUMNS, strict=True) if row >= column]


def transposed(blocks: Array) -> Array:
    return np.ascontiguousarray(blocks.swapaxes(-1, -2))


@dataclass(frozen=True)
class Band:
    """A symmetric block-tridiagonal matrix."""

    own: Array  # (n, 3, 3)
    below: Array  # (n - 1, 3, 3); of increment i + 1 with increment i.

    @staticmethod
    def independent(own: Array) -> Band:
        return Band(own, np.zeros_like(own[1:]))

    def __add__(self, other: Band) -> Band:
        return Band(self.own + other.own, self.below + other.below)

    def __matmul__(self, columns: Array) -> Array:
        """`columns` has shape (n, 3, k)."""
        product = self.own @ columns
        product[1:] += self.below @ columns[:-1]
        product[:-1] += transposed(self.below) @ columns[1:]
        return product

    def through(self, jacobians: Array) -> Band:
        right = transposed(jacobians)
        return Band(jacobians @ self.own @ right, jacobians[1:] @ self.below @ right[:-1])

    def weighted(self, weights: Array) -> Band:
        """With each increment's variance divided by its weight."""
        widths = weights[:, None, None] ** -0.5
        return Band(self.own * widths**2, self.below * widths[1:] * widths[:-1])

    def select(self, kept: Array) -> Band:
        """The increments at the rising indices `kept`."""
        return Band(self.own[kept], self.below[kept[:-1]] * (np.diff(kept) == 1)[:, None, None])


class Factor:
    """The Cholesky factor L of a band S."""

    def __init__(self, band: Band) -> None:
        packed = np.zeros((len(band.own), 3, 6))
        for row, column in _OWN:
            packed[:, column, row - column] = band.own[:, row, column]
        packed[:-1, _COLUMNS, 3 + _ROWS - _COLUMNS] = band.below[:, _ROWS, _COLUMNS]
        self._packed = cholesky_banded(packed.reshape(-1, 6).T, lower=True, check_finite=False)

    def whiten(self, columns: Array) -> Array:
        """L^-1 times `columns`, of shape (n, 3, k)."""
        return self._substitute(columns, "N")

    def solve_whitened(self, columns: Array) -> Array:
        """L^-T times `columns`: after `whiten`, that makes S^-1."""
        return self._substitute(columns, "T")

    def _substitute(self, columns: Array, transpose: str) -> Array:
        solved = dtbtrs(self._packed, columns.reshape(3 * len(columns), -1), uplo="L", trans=transpose)[0]
        return np.ascontiguousarray(solved).reshape(columns.shape)

    def local_forms(self, before: Array, own: Array, after: Array) -> Array:
        """u' S^-1 u for n vectors u, of which the i-th is zero outside blocks i - 1, i and i + 1.

        S^-1 is the covariance of a chain x[i] = links[i] x[i + 1] + fresh noise, so it is never formed.
        `before` and `after` have n - 1 rows, since the ends lack one neighbour.
        """
        packed = self._packed.T.reshape(-1, 3, 6)
        diagonal, below = np.zeros((2, len(packed), 3, 3))
        for row, column in _OWN:
            diagonal[:, row, column] = packed[:, column, row - column]
        below[:-1, _ROWS, _COLUMNS] = packed[:-1, _COLUMNS, 3 + _ROWS - _COLUMNS]
        root = transposed(np.linalg.inv(diagonal))
        fresh, links = root @ transposed(root), -root @ transposed(below)
        middle = own.copy()
        middle[1:] += np.einsum("nij,ni->nj", links[:-1], before)
        last = after + np.einsum("nij,ni->nj", links[:-1], middle[:-1])
        forms = _form(middle, fresh)
        forms[1:] += _form(before, fresh[:-1])
        forms[:-1] += _form(last, _chain_covariances(links, fresh)[1:])
        return forms


def _form(vectors: Array, matrices: Array) -> Array:
    return np.einsum("ni,nij,nj->n", vectors, matrices, vectors)


def _chain_covariances(links: Array, fresh: Array) -> Array:
    """Solves Z[i] = fresh[i] + links[i] Z[i + 1] links[i]', by halving the chain instead of walking it."""
    count = len(links)
    if count == 1:
        return fresh
    if count % 2:
        links, fresh = (np.concatenate([blocks, np.zeros((1, 3, 3))]) for blocks in (links, fresh))
    even, odd = links[::2], links[1::2]
    solved = fresh.copy()
    solved[::2] = _chain_covariances(even @ odd, fresh[::2] + even @ fresh[1::2] @ transposed(even))
    solved[1:-1:2] += odd[:-1] @ solved[2::2] @ transposed(odd[:-1])
    return solved[:count]
