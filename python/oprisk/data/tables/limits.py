"""The largest input that is read; docs/loss-files.md states the same figures."""

FILE_BYTES = 2**30
UNPACKED_BYTES = 2**30
ROWS = 20_000_000
COLUMNS = 16_384
TEXT_CELLS = 200_000_000
SHEET_CELLS = 50_000_000


def require_within(size: int, limit: int, what: str, unit: str) -> None:
    """Refuse an input whose size is past a limit."""
    if size > limit:
        raise ValueError(
            f"{what} is over the limit of {limit:,} {unit}; "
            "save only the rows and columns that are needed, or split it into several files"
        )


def workbook_memory(unpacked_bytes: int) -> int:
    """The bytes that parsing a workbook may take: several times what a full sheet needs."""
    return 2**30 + 30 * unpacked_bytes


def workbook_seconds(unpacked_bytes: int) -> float:
    """The time that parsing a workbook may take: some twenty times what it needs."""
    return 30 + unpacked_bytes / 1e6
