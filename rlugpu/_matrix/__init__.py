"""The constraint matrix outside the pivot loop: dense on any device, or sparse on the host."""

from rlugpu._matrix.dense import DenseMatrix
from rlugpu._matrix.interface import Matrix
from rlugpu._matrix.sparse import SparseMatrix

__all__ = ["DenseMatrix", "Matrix", "SparseMatrix"]
