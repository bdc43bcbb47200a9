"""The memory that a solve takes, where its caller must know it before there is a request."""

KEPT_QPS_BYTES = 256 * 2**20  # of single devices' QPs, which optimal control keeps between sweeps

# Of [harmonic, mode, mode]: the admittance, the QP's factors and gains, and their working copies.
_MATRICES, _MATRICES_WITH_DRAG = 12, 16
_QP_BYTES = 2**11  # of one mode, times the harmonics squared
_BYTES_PER_SAMPLE = 64  # of one signal at one instant of one sea state, working arrays included


def optimal_matrix_bytes(
    harmonics: int, modes: int, *, has_drag: bool, has_limits: bool = True
) -> int:
    """Of optimal control, however few the sea states. With no limits there are no QPs."""
    matrices = (_MATRICES_WITH_DRAG if has_drag else _MATRICES) * 16 * harmonics * modes**2
    return matrices + has_limits * min(_QP_BYTES * modes * harmonics**2, KEPT_QPS_BYTES)


def optimal_series_bytes(sea_states: int, signals: int, instants: int) -> int:
    return _BYTES_PER_SAMPLE * sea_states * signals * instants
