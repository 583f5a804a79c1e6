"""Keeping users' text as text in the CSV files that we write."""

_FORMULA = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def as_text(value: str) -> str:
    """Puts an apostrophe before what a spreadsheet would run as a formula. For text cells, not numbers."""
    return f"'{value}" if _is_risky(value) else value


def from_text(cell: str) -> str:
    """Undoes `as_text`."""
    return cell[1:] if cell.startswith("'") and _is_risky(cell) else cell


def _is_risky(value: str) -> bool:
    bare = value.lstrip("'")
    return bare.startswith(("\t", "\r", "\n")) or bare.lstrip().startswith(_FORMULA)
