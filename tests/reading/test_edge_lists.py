"""Edge lists with further columns, and those that are as square as a matrix."""

import warnings

import numpy as np
import pandas as pd
import pytest

import dmtoolkit as dm
from dmtoolkit.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::dmtoolkit.errors.InputWarning")

COLUMNS = {"id": "id", "observed": "n", "expected": "n"}
CODES = ["09001", "09003", "09005", "09007"]
NAMES = [f"{name} County, ZZ" for name in ("Ash", "Birch", "Cedar", "Doña Ana")]
PATH = [(0, 1), (1, 2), (2, 3)]
BOTH_WAYS = sorted([*PATH, *(pair[::-1] for pair in PATH)])
WITH_SELVES = sorted([*BOTH_WAYS, *((i, i) for i in range(4))])
ALL_PAIRS = [(i, j) for i in range(4) for j in range(4)]


def lines(header, pairs, pattern):
    rows = [
        pattern.format(
            a=CODES[i], b=CODES[j], A=NAMES[i], B=NAMES[j], k=k, near=int(abs(i - j) == 1)
        )
        for k, (i, j) in enumerate(pairs, start=1)
    ]
    return "\n".join([header, *rows]).lstrip("\n")


def old_census():
    """Each county is named once, above its neighbours. One has lost its name."""
    rows, last = [], None
    for i, j in WITH_SELVES:
        name = "" if i == 2 else f'"{NAMES[i]}"'
        rows.append(("\t" if i == last else f"{name}\t{CODES[i]}") + f'\t"{NAMES[j]}"\t{CODES[j]}')
        last = i
    return "\n".join(rows)


CENSUS = "County Name|County GEOID|Neighbor Name|Neighbor GEOID"
FORMS = {
    "old census": old_census(),
    "census": lines(CENSUS, WITH_SELVES, "{A}|{a}|{B}|{b}"),
    "census, square": lines("", [*PATH, (0, 0)], "{A}|{a}|{B}|{b}"),
    "census, square under its header": lines(CENSUS, [*PATH, (0, 0)], "{A}|{a}|{B}|{b}"),
    "census with lengths": lines(CENSUS + "|Length", BOTH_WAYS, "{A}|{a}|{B}|{b}|0"),
    "arcgis": lines("OID,src_ID,nbr_ID,LENGTH,NODE_COUNT", BOTH_WAYS, "{k},{a},{b},0,1"),
    "row numbers": lines("", PATH, "{k},{a},{b}"),
    "rows of R": lines("i j", PATH, "{k} {a} {b}"),
    "names last": lines("uno;dos;nombre", PATH, "{a};{b};{A}"),
    "distance between": lines("a,km,b", PATH, "{a},{k}.5,{b}"),
    "numbers only": lines("", [*PATH, (3, 2)], "{a},{b},{k}00,{k}.5"),
    "all pairs": lines("x,y,km,touch", ALL_PAIRS, "{a},{b},{k},{near}"),
    "true and false": lines("x,y,touch", ALL_PAIRS, "{a},{b},<{near}>")
    .replace("<1>", "TRUE")
    .replace("<0>", "FALSE"),
}


def read(neighbours, ids, **options):
    table = pd.DataFrame({"id": ids, "n": 1})
    return dm.read(table, neighbours=neighbours, **COLUMNS, **options).graph


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "links.txt").write_text(text, encoding="utf-8")
        return tmp_path / "links.txt"

    return write


def is_path(graph, ids):
    order = [graph.ids.index(str(area)) for area in ids]
    found = graph.adjacency[order][:, order]
    return graph.n == len(ids) and (found != dm.Graph.line(len(ids)).adjacency).nnz == 0


@pytest.mark.parametrize("form", FORMS)
def test_the_columns_of_ids_are_found(file, form):
    assert is_path(read(file(FORMS[form]), CODES[::-1]), CODES)
    assert is_path(dm.Graph.read(file(FORMS[form])), CODES)


def test_the_names_are_used_if_they_are_the_tables_ids(file):
    assert is_path(read(file(FORMS["census"]), NAMES), NAMES)


def test_a_national_list_for_one_region(file):
    with pytest.warns(InputWarning, match="left out"):
        assert is_path(read(file(FORMS["old census"]), CODES[1:], absent="drop"), CODES[1:])


def test_an_island_that_a_wider_list_omits():
    chain = [(f"a{i}", f"a{i + 1}") for i in range(20)]
    with pytest.warns(InputWarning) as heard:
        assert read(chain, ["a0", "a1", "isle"], absent="drop").islands == ("isle",)
    assert "does not mention 'isle'" in str(heard[0].message)


def test_a_misspelt_id_is_no_island():
    with pytest.raises(InputError, match="'Colle' and 'Cole'"):
        read([("Ashe", "Bath"), ("Bath", "Cole")], ["Ashe", "Bath", "Colle"])


def test_row_numbers_and_weights_that_look_like_ids(file):
    assert is_path(read(file("n,from,to\n1,3,4\n2,1,2\n3,2,3\n"), [1, 2, 3, 4]), [1, 2, 3, 4])
    assert is_path(read(file("3,4,2\n1,2,4\n2,3,1\n4,3,2\n"), [1, 2, 3, 4]), [1, 2, 3, 4])


def test_a_frame_with_further_columns():
    frame = pd.DataFrame([(NAMES[i], int(CODES[i]), NAMES[j], CODES[j]) for i, j in PATH])
    frame[1] = frame[1].map("{:05}".format)
    assert is_path(read(frame, CODES), CODES)
    assert is_path(read(frame.set_axis(list("pqrs"), axis="columns"), CODES), CODES)
    assert is_path(read(frame.to_numpy(), CODES), CODES)


@pytest.mark.parametrize("form", [list, np.array, pd.DataFrame, "file", "headed file"])
@pytest.mark.parametrize("ids", ["abc", [1, 2, 3], [2, 0, 1]], ids=str)
@pytest.mark.parametrize("rows", [2, 3])
def test_two_pairs_are_no_matrix(file, form, ids, rows):
    warnings.filterwarnings("ignore", "The table has no row")
    a, b, c = ids
    text = f"{b},{c}\n{a},{b}\n"
    written = {"file": text, "headed file": "from,to\n" + text}
    given = file(written[form]) if form in written else form([(b, c), (a, b)])
    assert is_path(read(given, [a, c, b][:rows]), ids)


@pytest.mark.parametrize("form", [list, np.array, pd.DataFrame, "file"])
@pytest.mark.parametrize("weight", [1, 0.5, 7])
@pytest.mark.parametrize("size", [2, 3, 4])
def test_a_small_matrix_is_no_list_of_pairs(file, form, weight, size):
    warnings.filterwarnings("ignore", ".*row order")
    matrix = (dm.Graph.line(size).adjacency.toarray() * weight).tolist()
    text = "\n".join(",".join(map(str, row)) for row in matrix)
    for ids in (list("abcd"[:size]), list(range(1, size + 1))):
        assert is_path(read(file(text) if form == "file" else form(matrix), ids), ids)


def test_a_matrix_whose_labels_are_numbers_down_the_side_and_text_on_top():
    matrix = pd.DataFrame(dm.Graph.line(3).adjacency.toarray(), [11, 12, 13], ["11", "12", "13"])
    assert is_path(read(matrix.loc[[12, 13, 11]], [13, 11, 12]), [11, 12, 13])


def test_one_column_has_lost_its_zeros():
    assert is_path(read([(CODES[i], int(CODES[j])) for i, j in PATH], CODES), CODES)


def test_a_matrix_with_a_column_of_names(file):
    matrix = pd.DataFrame(dm.Graph.line(4).adjacency.toarray(), CODES, CODES)
    matrix.insert(0, "name", NAMES)
    with pytest.warns(InputWarning, match="the columns 'name'"):
        assert is_path(read(file(matrix.to_csv()), CODES), CODES)
    with pytest.raises(InputError, match="no column for 'Total'"):
        read(file(matrix.to_csv() + "Total,,1,2,2,1\n"), CODES)


def test_a_table_of_all_distances_is_remarked_on():
    distances = [(f"a{i}", f"a{j}", j - i) for i in range(6) for j in range(i + 1, 6)]
    with pytest.warns(InputWarning, match="makes all areas neighbours"):
        read(distances, [f"a{i}" for i in range(6)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,c\nb,a,d\nc,a,d\nd,b,c\ne,d,c\n", "several neighbours"),
        ("id,a,b,c,d,e\n", "several neighbours"),
        ("a,b\na,c\n,d\n", "Correct or remove that row"),
        ("a,b,1\nb,c,-1\nc,d,1\nd,e,1\nd,a,1\n", "'b', 'c', '-1'"),
        ("0,1,0,0,0\n1,0,1,0,0\n0,1,0,1,0\n", "no known form"),
    ],
)
def test_what_is_no_edge_list_is_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read(file(text), list("abcde"))
