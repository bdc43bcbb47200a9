"""The largest inputs that wecfarm accepts. docs/services.md lists them for users."""

from wecfarm_common.errors import InputError

MAX_DEVICES = 2_000
MAX_PANELS = 20_000  # of one device
MAX_BODIES = 8
MAX_MODES = 24  # of one device
MAX_HARMONICS = 200
MAX_FREQUENCIES = 2_000
MAX_SEA_STATES = 16_384
MAX_RECORDS = 5_000_000
MAX_GRID_POINTS = 250_000
MAX_MESSAGE_BYTES = 256 * 2**20
MAX_RESULT_BYTES = 200 * 2**20  # leaves room for the rest of a message that carries a result


def coefficient_bytes(frequencies: int, modes: int, headings: int) -> int:
    """Of the added mass, damping and excitation of an array that has `modes` in all."""
    return 16 * frequencies * modes * (modes + headings)


def check_result_size(size_bytes: int, field: str, remedy: str) -> None:
    """Refuse a request whose answer would not fit in one message, before computing it."""
    if size_bytes > MAX_RESULT_BYTES:
        raise InputError(
            f"the result would take {size_bytes / 2**20:,.0f} MiB and the limit is "
            f"{MAX_RESULT_BYTES // 2**20} MiB; {remedy}",
            field,
        )
