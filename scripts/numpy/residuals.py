"""
LAPACK's tests of a factorisation: each residual over the size, the norm and the precision, at its worst in a batch.
Each function takes the operands and then our results, and returns a list of such ratios.
"""
import numpy as np


def wide(*arrays):
    return [a.astype(np.result_type(a, np.float64)) for a in arrays]


def adjoint(a):
    return np.conj(np.swapaxes(a, -1, -2))


def norm(a):
    return np.abs(a).sum(axis=-2).max(axis=-1)


def ratio(residual, size, count, result):
    scaled = np.where(norm(residual) == 0, 0, norm(residual) / size)
    return np.max(scaled) / (count * np.finfo(result.dtype).eps / 2)


def orthogonality(q):
    return ratio(adjoint(*wide(q)) @ q - np.eye(q.shape[-1]), 1, q.shape[-2], q)


def hermitian(a):
    return np.tril(a, -1) + adjoint(np.tril(a, -1)) + np.real(a) * np.eye(a.shape[-1])


def solve(a, b, x):
    a, b = wide(a, b)
    return [ratio(a @ x - b, norm(a) * norm(x), a.shape[-1], x)]


def inv(a, x):
    return solve(a, np.eye(a.shape[-1]), x)


def cholesky(a, lower):
    a, factor = wide(a, np.tril(lower))
    return [ratio(factor @ adjoint(lower) - hermitian(a), norm(a), a.shape[-1], lower)]


def qr(a, q, r):
    a, factor = wide(a, q)
    return [ratio(factor @ r - a, norm(a), a.shape[-2], q), orthogonality(q), np.inf if np.tril(r, -1).any() else 0]


def eigh(a, values, vectors):
    a, v = wide(hermitian(a), vectors)
    return [ratio((v * values[..., None, :]) @ adjoint(v) - a, norm(a), a.shape[-1], vectors), orthogonality(vectors)]


def svd(a, u, s, vh):
    a, left = wide(a, u)
    residual = (left * s[..., None, :]) @ vh - a
    return [ratio(residual, norm(a), max(a.shape[-2:]), u), orthogonality(u), orthogonality(adjoint(vh))]


def lstsq(a, b, x):
    """The residual is orthogonal to the columns."""
    a, b = wide(a, b)
    unit = a / np.maximum(norm(a), 1e-305)[..., None, None]
    return [ratio(adjoint(unit) @ (a @ x - b), norm(a) * norm(x) + norm(b), max(a.shape[-2:]), x)]


def each_lstsq(a, b):
    """NumPy's own takes no batch."""
    if a.ndim > 2:
        return np.stack([each_lstsq(*pair) for pair in zip(a, b)])
    return np.linalg.lstsq(a, b, rcond=None)[0]
