"""The calls of cuBLAS and cuSOLVER that CuPy makes for us, by SciPy. Matrices are column-major."""

import ctypes
import functools

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

_UPPER = 1
_BY_CODE = {0: np.float32, 1: np.float64}


def _matrix(address, rows, columns, pitch, kind=np.float64):
    assert pitch >= max(rows, 1)
    size = np.dtype(kind).itemsize
    memory = (ctypes.c_char * (size * max(pitch * (columns - 1) + rows, 0))).from_address(address)
    return np.ndarray((rows, columns), kind, memory, strides=(size, size * pitch))


def _operand(transposed, address, rows, columns, pitch, kind):
    if transposed:
        return _matrix(address, columns, rows, pitch, kind).T
    return _matrix(address, rows, columns, pitch, kind)


def _vector(address, size, kind):
    return _matrix(address, size, 1, max(size, 1), kind)[:, 0]


def _triangle(size, part):
    return np.tri(size, dtype=bool).T if part == _UPPER else np.tri(size, dtype=bool)


def _gemm(
    a_turned, b_turned, m, n, k, alpha, a, a_kind, lda, b, b_kind, ldb, beta, c, c_kind, ldc, *_
):
    kind = _BY_CODE[c_kind]
    assert a_kind == b_kind == c_kind
    assert (_vector(alpha, 1, kind)[0], _vector(beta, 1, kind)[0]) == (1, 0)
    left, right = _operand(a_turned, a, m, k, lda, kind), _operand(b_turned, b, k, n, ldb, kind)
    _matrix(c, m, n, ldc, kind)[...] = left @ right


def _syrk(kind, part, turned, n, k, alpha, a, lda, beta, c, ldc):
    a, c = _operand(turned, a, n, k, lda, kind), _matrix(c, n, n, ldc, kind)
    whole = _vector(alpha, 1, kind) * (a @ a.T) + _vector(beta, 1, kind) * c
    np.copyto(c, whole, where=_triangle(n, part))


def _trsm(kind, side, part, turned, unit, m, n, alpha, a, lda, b, ldb):
    assert (side, _vector(alpha, 1, kind)[0]) == (0, 1)
    a, b = _matrix(a, m, m, lda, kind), _matrix(b, m, n, ldb, kind)
    b[...] = linalg.solve_triangular(a, b, turned, part != _UPPER, unit, check_finite=False)


def _potrf(kind, part, n, a, lda, workspace, size, info):
    a = _matrix(a, n, n, lda, kind)
    a[...], failed_at = lapack.get_lapack_funcs("potrf", (a,))(a, part != _UPPER, clean=False)
    _vector(info, 1, np.int32)[0] = failed_at


def _getrf(m, n, a, lda, workspace, swaps, info):
    a = _matrix(a, m, n, lda)
    a[...], rows, _vector(info, 1, np.int32)[0] = lapack.dgetrf(a)
    _vector(swaps, rows.size, np.int32)[:] = rows + 1


def _getrs(turned, m, n, a, lda, swaps, b, ldb, info):
    b, rows = _matrix(b, m, n, ldb), _vector(swaps, m, np.int32) - 1
    b[...], _vector(info, 1, np.int32)[0] = lapack.dgetrs(_matrix(a, m, m, lda), rows, b, turned)


def install(settings, machine):
    import cupy  # noqa: F401
    from cupy_backends.cuda.libs import cublas, cusolver

    def create():
        if settings.handle_error:
            raise settings.handle_error
        return 1

    def launched(function, *fixed):
        def call(handle, *arguments):
            machine.launches += 1
            if not machine.dry:
                with np.errstate(all="ignore"):
                    function(*fixed, *arguments)

        return functools.wraps(function)(call)

    cublas.create = cusolver.create = create
    cublas.destroy = cusolver.destroy = cublas.setPointerMode = lambda *_: None
    cublas.getPointerMode = lambda handle: cublas.CUBLAS_POINTER_MODE_HOST
    cublas.gemmEx, cusolver.dgetrf, cusolver.dgetrs = map(launched, (_gemm, _getrf, _getrs))
    cusolver.dgetrf_bufferSize = lambda handle, m, n, *_: m * n
    for letter, kind in (("s", np.float32), ("d", np.float64)):
        setattr(cublas, f"{letter}syrk", launched(_syrk, kind))
        setattr(cublas, f"{letter}trsm", launched(_trsm, kind))
        setattr(cusolver, f"{letter}potrf", launched(_potrf, kind))
        setattr(cusolver, f"{letter}potrf_bufferSize", lambda *_: 1)
