"""How much input is accepted. Each limit is checked before the memory for it is taken."""

from dmtoolkit.errors import InputError

MAX_AREAS = 250_000
MAX_PERIODS = 500
MAX_AREA_PERIODS = 1_000_000
MAX_ROWS = 3_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 20_000_000
MAX_WORKBOOK_CELLS = 10_000_000
MAX_WORKBOOK_TEXTS = 1_200_000
MAX_LINKS = 20_000_000
MAX_TABLE_BYTES = 100_000_000
MAX_UNPACKED_TABLE_BYTES = 300_000_000
MAX_MAP_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000


def check_areas(count: int, source: str) -> None:
    if count > MAX_AREAS:
        raise InputError(
            f"At most {MAX_AREAS:,} areas can be read, but {source} has more. Merge small areas, "
            "or fit one region at a time. For a long table by age and sex, give strata=."
        )


def check_area_periods(areas: int, periods: int) -> None:
    if areas * periods > MAX_AREA_PERIODS:
        raise InputError(
            f"At most {MAX_AREA_PERIODS:,} area-periods can be read, but {areas:,} areas in "
            f"{periods:,} periods make more. Add up the counts over longer periods, or keep one "
            "region or some of the periods with where=."
        )


def check_cells(count: int, source: str) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"A table can have at most {MAX_CELLS:,} cells, but {source} has more. Keep only the "
            "columns that you need; in place of a matrix of neighbours, give a GAL file."
        )


def check_rows(count: int, source: str) -> None:
    if count > MAX_ROWS:
        raise InputError(
            f"A table can have at most {MAX_ROWS:,} rows, but {source} has more. Keep only the "
            "rows that you need, or add up the records of each area first."
        )


def check_columns(count: int, source: str) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"A table can have at most {MAX_COLUMNS:,} columns, but {source} has more. It needs a "
            "row for each area, and only the columns that you use."
        )


def check_workbook_cells(count: int, source: str) -> None:
    if count > MAX_WORKBOOK_CELLS:
        raise InputError(
            f"A workbook can have at most {MAX_WORKBOOK_CELLS:,} cells, but {source} has more. "
            "Save the rows and columns that you need as CSV."
        )


def check_workbook_texts(count: int, source: str) -> None:
    if count > MAX_WORKBOOK_TEXTS:
        raise InputError(
            f"A workbook can hold at most {MAX_WORKBOOK_TEXTS:,} different texts, but {source} has "
            "more. Save the one sheet as CSV."
        )


def check_unpacked_table(size: int, source: str, limit: int | None = None) -> None:
    limit = limit or MAX_UNPACKED_TABLE_BYTES
    if size > limit:
        raise InputError(
            f"{source} unpacks to more than the {limit / 1e6:,.0f} MB "
            "that can be held. Save the rows and columns that you need as CSV."
        )


def check_links(count: int) -> None:
    if count > MAX_LINKS:
        raise InputError(
            f"At most {MAX_LINKS:,} links between areas can be held, and this would make "
            f"{count:,}. Give a smaller nearest=, within= or snap=."
        )
