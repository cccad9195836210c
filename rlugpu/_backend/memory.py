"""Refusing a host allocation that cannot fit, before it is tried."""

from rlugpu_kernels.machine import free_memory

_ALWAYS_FITS = 1 << 26


def refusal(size: float, available: float, purpose: str, where: str) -> MemoryError:
    return MemoryError(
        f"{purpose} needs {size / 2**30:,.2f} GiB, "
        f"but only {max(available, 0) / 2**30:,.2f} GiB of {where} is available"
    )


def check_host_room(size: int, purpose: str) -> None:
    if size > _ALWAYS_FITS and size > (available := free_memory()):
        raise refusal(size, available, purpose, "memory")


def check_room_for_vectors(shape: tuple[int, int], each: int, purpose: str) -> None:
    """Raise MemoryError unless ``each`` bytes fit for every row and column of a problem."""
    if (size := each * (shape[0] + shape[1])) > _ALWAYS_FITS:
        check_host_room(size, f"{purpose} of {shape[0]:,} rows and {shape[1]:,} columns")
