"""How much input is accepted. Each limit is checked before the memory for it is taken."""

from dmtoolkit.errors import InputError

MAX_AREAS = 250_000
MAX_CELLS = 20_000_000
MAX_LINKS = 20_000_000
MAX_TABLE_BYTES = 100_000_000
MAX_MAP_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000


def check_areas(count: int, source: str) -> None:
    if count > MAX_AREAS:
        raise InputError(
            f"At most {MAX_AREAS:,} areas can be read, but {source} has more. Merge small areas, "
            "or fit one region at a time. For a long table by age and sex, give strata=."
        )


def check_cells(count: int, source: str) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"A table can have at most {MAX_CELLS:,} cells, but {source} has more. Keep only the "
            "columns that you need; in place of a matrix of neighbours, give a GAL file."
        )


def check_links(count: int) -> None:
    if count > MAX_LINKS:
        raise InputError(
            f"At most {MAX_LINKS:,} links between areas can be held, and this would make "
            f"{count:,}. Give a smaller nearest=, within= or snap=."
        )
