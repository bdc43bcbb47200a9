"""Thread counts for linear algebra."""

from contextlib import AbstractContextManager
from functools import cache

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is found and limited too)
from threadpoolctl import ThreadpoolController


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def one_blas_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread, from this call until the returned context ends.

    The matrices are too small to gain from threads, and the last digits of a threaded product
    depend on the thread count, which would tie a study's result to the machine's size.
    """
    return _blas().limit(limits=1)
