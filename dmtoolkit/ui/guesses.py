"""First guesses at what each uploaded file and each column is. The user can change them all."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from pathlib import Path

import pandas as pd

from dmtoolkit.errors import InputError
from dmtoolkit.reading.maps import is_map
from dmtoolkit.reading.tables import is_table

_NEIGHBOURS = (".gal", ".gwt", ".kwt", ".graph", ".adj", ".adjacency")
_SHAPEFILE_PARTS = (".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd", ".shp.xml")
_LEAST_LIKELY_TABLES = (".txt", ".dbf")  # often a note, a list of neighbours, or part of a map

# Patterns for a heading in lower case without accents, best first.
_ID = (r"\bid\b|\bfips|geoid", r"code\b|\bcod|\bkod|\bags\b|\bnuts|\bgeo\b|id\b", r"name|area")
_NAME = (
    r"name\b|\bnom(bre|e)?\b|\bnaam|\bnazwa|\bnm\b",
    r"county|munic|district|distrit|commun|comun|gemein|kreis|parish|borough|town|city|tract",
    r"area|region|provin|depart|canton|state|country|label",
)
_OBSERVED = (
    r"\bobs|\bbeob|\boss",
    r"\bcas(e|es|os|i)?\b|death|\bdefun|\bmuert|\bdeces|\bobito|\bmorti\b|fa?e?lle\b|gestorb",
    r"\bcounts?\b|\bevents?\b|\badmissions?\b|^[yo]$",
)
_EXPOSURES = {
    "expected": r"\bexp(?!os)|\besper|\berwart|\battend|\battes|^e$",
    "trials": r"\btrial",
    "population": r"\bpop|\bpob|people|person|resident|habit|\babit|bevolk|einwohn|birth|^n$",
}
_COORDINATES = (r"\b(x|lon|long|lng|longitude?|easting)\b", r"\b(y|lat|latitude?|northing)\b")
# The whole heading, since "Ten-Year Age Groups", "Person-years" and "Year of birth" are no periods.
_PERIOD = (
    r"^(calendar |time |ref |reference )?"
    r"(year|yr|period[eo]?|time|date|season|ano|anio|anno|annee|jahr|jaar|rok)"
    r"( code| of (death|diagnosis|onset|report))?$"
)
_DERIVED = r"\b(rates?|ratio|per|percent\w*|pct|density|smr|sir|lower|upper|error|tasa|taux)\b"
_NOT_AN_AREA = r"\b(year|month|age|sex|gender|race|cause|notes?)\b"
_MOST_COLUMNS, _MOST_ROWS, _SAMPLE = 200, 5000, 200


def file_roles(files: Sequence[Path]) -> dict[str, Path]:
    """The likeliest "table", "map" and "neighbours" among these files, where there is one."""
    roles: dict[str, Path] = {}
    for file in sorted(files, key=lambda it: it.suffix.lower() in _LEAST_LIKELY_TABLES):
        if not _is_part_of_shapefile(file, files):
            roles.setdefault(_role(file), file)
    return roles


def _is_part_of_shapefile(file: Path, files: Sequence[Path]) -> bool:
    name = file.name.lower()
    shapefiles = {it.stem.lower() for it in files if it.suffix.lower() == ".shp"}
    return name.endswith(_SHAPEFILE_PARTS) or name in {f"{stem}.dbf" for stem in shapefiles}


def _role(file: Path) -> str:
    if file.suffix.lower() in _NEIGHBOURS:
        return "neighbours"
    try:
        return "map" if is_map(file) and not is_table(file) else "table"
    except InputError:  # reading it will say what is wrong
        return "table"


def observed_columns(table: pd.DataFrame) -> list[str]:
    """The columns that are likeliest to be the counts. Their names don't decide between them."""
    counts = [it for it in _amounts(table) if not _named(it, _EXPOSURES["expected"])]
    for pattern in _OBSERVED:
        if named := [it for it in counts if _named(it, pattern)]:
            fewest = min(map(_qualifiers, named))
            return [it for it in named if _qualifiers(it) == fewest]
    return []


def exposure_column(table: pd.DataFrame, observed: str | None) -> str | None:
    """Among several, the one named like the counts: "lung_expected" for "lung_observed"."""
    words = set(_words(observed).split())
    others = sorted((it for it in _amounts(table) if it != observed), key=_qualifiers)
    others.sort(key=lambda it: -len(words.intersection(_words(it).split())))
    return _first_named(others, tuple(_EXPOSURES.values()))


def _qualifiers(column: str) -> int:
    """Fewer is likelier: "Total deaths" before "Male deaths", "People" before "People 65+"."""
    return len(set(_words(column).split()) - {"total", "all"})


def has_coordinates(table: pd.DataFrame) -> bool:
    return all(_first_named(list(table), [pattern]) for pattern in _COORDINATES)


def period_columns(table: pd.DataFrame, id: str) -> list[str]:
    """The columns that are headed like years or periods, and have several values for an area."""
    if id not in table:
        return []
    named = [it for it in table.columns[:_MOST_COLUMNS] if it != id and _named(it, _PERIOD)]
    return [it for it in named if table[it].groupby(table[id]).nunique().median() > 1]


def exposure_kind(column: str) -> str:
    kinds = (kind for kind, pattern in _EXPOSURES.items() if _named(column, pattern))
    return next(kinds, "population")


def id_column(table: pd.DataFrame, taken: Collection[str]) -> str | None:
    """Without a map: a column named like an id, or else the first that is never blank."""
    columns = _possible_ids(table, taken)
    filled = [it for it in columns if table[it].notna().all()]
    return _first_named(filled, _ID) or _first_named(columns, _ID) or next(iter(filled), None)


def name_column(table: pd.DataFrame, id: str) -> str | None:
    """A column that is headed like the areas' names, and has words that tell the areas apart."""
    if id not in table:
        return None
    columns = [it for it in _possible_ids(table, [id]) if _named(it, "|".join(_NAME))]
    rows = table.dropna(subset=id).head(_MOST_ROWS)
    return _first_named([it for it in columns if _has_names(rows[it], rows[id])], _NAME)


def _has_names(column: pd.Series, ids: pd.Series) -> bool:
    """One for each area. A few areas may share a name, as counties of different states do."""
    names = column.dropna().astype(str).drop_duplicates()
    are_words = names.str.contains("[0-9]").sum() < len(names) or names.str.contains(" ").any()
    are_distinct = 2 * len(names) > ids.nunique()
    return bool(are_words and are_distinct and column.groupby(ids).nunique().max() == 1)


def matching_ids(
    table: pd.DataFrame, areas: pd.DataFrame, taken: Collection[str], id: str | None = None
) -> tuple[str, str] | None:
    """The table's column (`id`, if given) and the map's that have the most areas in common."""
    if areas.empty:
        return None
    table = table.sample(min(len(table), _MOST_ROWS), random_state=0)
    in_table = {it: _keys(table[it]) for it in ([id] if id else _possible_ids(table, taken))}
    in_map = {it: _keys(areas[it]) for it in areas.columns[:_MOST_COLUMNS]}
    weights = {it: _weight(areas[it]) * areas[it].nunique() / max(len(areas), 1) for it in in_map}
    best, best_score = None, 0.0
    for column, keys in in_table.items():
        weight, distinct = _weight(table[column]), table[column].nunique()
        for map_column, map_keys in in_map.items():
            shared = min(len(keys & map_keys), distinct)
            score = shared * weight * weights[map_column]
            score *= 2 if _words(column) == _words(map_column) else 1
            if score > best_score:
                best, best_score = (column, map_column), score
    return best


def _weight(column: pd.Series) -> float:
    """Codes are surer than names, and any small numbers match a column that numbers the rows."""
    if _named(column.name, r"^(object ?id|fid|ogc fid|index|row)$"):
        return 0.1
    if _named(column.name, "|".join(_ID[:2])):
        return 2
    return 0.5 if pd.api.types.is_numeric_dtype(column) else 1


def _keys(column: pd.Series) -> set[str]:
    """Each value, and the code within one such as "0500000US01001" or "01001 Autauga"."""
    keys: set[str] = set()
    if pd.api.types.is_float_dtype(column) and (column.dropna() % 1).any():
        return keys  # measurements
    for value in column.dropna().astype(str).unique():
        whole = value.strip().casefold().removesuffix(".0")
        codes = re.findall(r"\d{3,}", whole)[-1:] if not whole.isdecimal() else []
        keys |= {key.lstrip("0") for key in (whole, *codes)}
    return keys


def _possible_ids(table: pd.DataFrame, taken: Collection[str]) -> list[str]:
    columns = [it for it in table.columns[:_MOST_COLUMNS] if it not in taken]
    return [it for it in columns if not _named(it, f"{_NOT_AN_AREA}|{_DERIVED}")] or columns


def _amounts(table: pd.DataFrame) -> list[str]:
    """Columns with numbers in them, which are neither codes nor rates."""
    columns = [it for it in table if not _named(it, rf"{_DERIVED}|\b(code|id)\b")]
    return [it for it in columns[:_MOST_COLUMNS] if _has_numbers(table[it])]


def _has_numbers(column: pd.Series) -> bool:
    values = column.dropna().drop_duplicates().head(_SAMPLE)
    return any(re.fullmatch(r"\W*\d[\d\W]*\w?", str(value)) for value in values)


def _first_named(columns: Sequence[str], patterns: Sequence[str]) -> str | None:
    return next((it for pattern in patterns for it in columns if _named(it, pattern)), None)


def _named(column: object, pattern: str) -> bool:
    return re.search(pattern, _words(column)) is not None


def _words(column: object) -> str:
    """A heading in plain words: PoblaciónTotal_2021 becomes poblacion total 2021."""
    letters = unicodedata.normalize("NFKD", str(column))
    plain = "".join(it for it in letters if not unicodedata.combining(it))
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|[\W_]+", " ", plain.replace("%", " percent ")
    )
    return spaced.casefold().strip()
