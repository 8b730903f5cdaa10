"""Cells end up under the right headings, whatever surrounds them."""

import pandas as pd
import pytest
from table_files import COLUMNS, CSV, ROWS, heard, xlsx

from dmtoolkit.errors import InputError
from dmtoolkit.reading.tables import read_table

BODY = CSV.partition("\n")[2]


@pytest.mark.parametrize("id", ["id", None])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,y,e,note,goal\n" + BODY, "left out as empty: 'note', 'goal'"),
        ("id,y,e\ncódigo,casos,esperados\n" + BODY, "further headings.*casos"),
        ("id,y,e\n,-,-\n" + BODY, "further headings or units"),
        ("id,y,e\n,n,n\n" + BODY, "further headings or units"),
        ("id,y,e\n-,(persons),(persons)\n" + BODY, "persons"),
        ("id,y,e\ntext,number,number\n" + BODY, "number"),
        ("id,y,e\ncódigo,casos,esperados\n,n,%\n" + BODY, "casos.*%"),
        ("id,y,e\n1,2,3\n" + BODY, "'1 2 3'"),
        (CSV.replace("b,", "id,y,e\nb,"), "repeated headings"),
        (CSV.replace("b,", "\ufeffid,y,e\nb,"), "repeated headings"),
        ("Deaths\n" + CSV.replace("b,", "Page 1 of 2\n\fDeaths\nid,y,e\nb,"), "Page 1 of 2"),
        (CSV.replace("b,7,7", "b,7,7,,"), "1 row with more or fewer empty fields"),
        (CSV + '"Note: the "y" column is provisional"\n', "provisional"),
        (CSV + "\nProvisional,,\n", "Provisional"),
        (CSV + "Fuente: INE,,\n", "INE"),
        (CSV + "".join(f"Note {i}: one, two, three, four, five\n" for i in range(400)), "Note 0"),
    ],
    ids=lambda it: str(it)[:40],
)
def test_what_is_not_an_area_is_left_out_with_a_warning(tmp_path, content, message, id):
    table, said = heard(tmp_path, content, id=id)
    assert table == COLUMNS
    assert pd.Series([said]).str.contains(message).all()


@pytest.mark.parametrize(
    "rows",
    [
        "Ash,no data,no data\nElm,5,7\nOak,6,7\n",
        "Ash,Suppressed,Unreliable\nElm,5,7\nOak,6,7\n",
        "E01,secret,unknown\nE02,5,7\nE03,6,7\n",
        "Ash,five,7\nElm,5,7\nOak,6,7\n",
        "Ash,,\nElm,5,7\nOak,6,7\n",
        "1,2,3\n2,5,7\n3,6,7\n",
        "Ash,2001,2002\nElm,5,7\nOak,6,7\n",
        "Ash,5,7\nFonte Boa,5,\nFuente de Cantos,,\n",
        "Ash,5,7\nElm,5,7\n\nOak,*,*\n",
    ],
)
def test_areas_that_resemble_headings_or_notes_stay(tmp_path, rows):
    table, said = heard(tmp_path, "id,y,e\n" + rows, id="id")
    assert (len(table["id"]), said) == (3, "")


@pytest.mark.parametrize(
    "content",
    [
        "id,y,e\n1,5,7,5\n2,7,7,25\n3,9,6,5\n",  # Decimal commas without quotes.
        "id,name,y,e\n01,Ash, AL,5,7\n03,Elm, AL,7,7\n",
        "id name y e\n01 New Ash 5 7\n03 Old Elm 7 7\n",
        "id area name y e\n01 Ash 5 7\n03 Elm 7 7\n",
        "id,y,e,note\na,5,7,\nb,1,204,7,\nc,9,6,\n",
        "id,y,e,note\na,5,7,new\nb,7,new\nc,9,6,\n",
        "id,y,e\na,5,7\nb,7,7\nc,9\n",
    ],
)
def test_fields_that_may_have_shifted_are_refused(tmp_path, content):
    with pytest.raises(InputError, match="as many fields as the header"):
        heard(tmp_path, content, id="id")


@pytest.mark.parametrize(
    "content",
    [
        '"y" "e"\n"a" 5 7.5\n"b" 7 7\n"c" 9 6\n',
        "y e\n" + BODY.replace(",", " "),
        "y\te\n" + BODY.replace(",", "\t"),
        '"y","e"\n' + BODY,
        '"","y","e"\n' + BODY,
        ",y,e\n" + BODY,
    ],
)
def test_row_names_without_a_heading(tmp_path, content):
    assert list(heard(tmp_path, content)[0]) == ["column 1", "y", "e"]
    for id in ("column 1", "Unnamed: 0", "row.names"):
        assert heard(tmp_path, content, id=id)[0] == {
            id: list("abc"),
            "y": [5, 7, 9],
            "e": [7.5, 7, 6],
        }
    with pytest.raises(InputError, match=r"'a', 'b', has no heading.*id=\"column 1\""):
        heard(tmp_path, content, id="county")


@pytest.mark.parametrize(("delimiter", "quote"), [(" ", '"'), (" ", ""), (",", ""), (";", "")])
def test_row_numbers_before_the_ids(tmp_path, delimiter, quote):
    header = delimiter.join(quote + name + quote for name in COLUMNS)
    rows = [delimiter.join(map(str, [i, *row])) for i, row in enumerate(ROWS)]
    table, said = heard(tmp_path, "\n".join([header, *rows[1:]]), id="id")
    assert table == {"column 1": [1, 2, 3]} | COLUMNS
    assert "row names" in said


def test_codes_over_labels_answer_to_either(tmp_path):
    content = (
        '"GEO_ID","NAME","B01_001E","B01_001M",\n'
        '"Geography","Area Name","Estimate!!Total","Margin of Error!!Total",\n'
        '"0500000US01001","Ash County, Alabama","58761","*****",\n'
        '"0500000US01003","Elm County, Alabama","233420","*****",\n'
    )
    assert heard(tmp_path, content, id="GEO_ID")[0]["B01_001E"] == [58761, 233420]
    assert heard(tmp_path, content, id="Geography")[0]["Estimate!!Total"] == [58761, 233420]
    table, _ = heard(tmp_path, content, id="GEO_ID", wanted=["Estimate!!Total"])
    assert table["Estimate!!Total"] == [58761, 233420]
    assert heard(tmp_path, content, id="Geography", wanted=["B01_001E"])[0]["B01_001E"][0] == 58761


AREAS = [["a", 2, 3, 50, 60], ["b", 3, 4, 70, 60], ["c", 4, 5, 80, 90]]
BY_SEX = {
    "Code": ["a", "b", "c"],
    "Deaths Men": [2, 3, 4],
    "Deaths Women": [3, 4, 5],
    "People Men": [50, 70, 80],
    "People Women": [60, 60, 90],
}


@pytest.mark.parametrize("id", ["Code", None])
@pytest.mark.parametrize("form", ["csv", "xlsx", "merged xlsx"])
@pytest.mark.parametrize(
    "top",
    [
        "Code,Deaths,,People,\n,Men,Women,Men,Women",
        ",Deaths,,People,\nCode,Men,Women,Men,Women",
        "Code,Deaths,Deaths,People,People\nCode,Men,Women,Men,Women",
        "Code,Deaths,,People,\n,Men,Women,Men,Women\n,n,n,n,n",
        ",Deaths,Deaths,People,People\n,Men,Women,Men,Women\nCode,,,,",
    ],
)
def test_headings_over_sub_columns(tmp_path, top, form, id):
    rows = [["Table 1", "", "", "", ""], *(line.split(",") for line in top.splitlines()), *AREAS]
    content = "\n".join(",".join(map(str, row)) for row in rows)
    if form != "csv":
        content = xlsx(rows, ["A1:E1", "B2:C2", "D2:E2"] if form == "merged xlsx" else [])
    assert heard(tmp_path, content, id=id)[0] == BY_SEX
    with pytest.raises(InputError, match=r"'Deaths' belongs to 2 .*'Deaths Men', 'Deaths Women'"):
        heard(tmp_path, content, id=id, wanted=["Deaths"])


def test_a_heading_reaches_only_as_far_as_it_is_merged(tmp_path):
    rows = [["Code", "Deaths"], [None, "Men", "Women", "Area", "People"], *AREAS]
    table, _ = heard(tmp_path, xlsx(rows, ["A1:A2", "B1:C1"]), id="Code")
    assert list(table) == ["Code", "Deaths Men", "Deaths Women", "Area", "People"]


def test_names_that_are_enough_stay_as_they_are(tmp_path):
    content = ",Deaths,,Income,\nid,y,CI,median,CI\na,1,2,3,4\nb,5,6,7,8\n"
    table, _ = heard(tmp_path, content, id="id")
    assert list(table) == ["id", "y", "Deaths CI", "median", "Income CI"]
    table, _ = heard(tmp_path, "Table 1,Deaths,\n,y,e\n" + BODY, id="column 1")
    assert list(table) == ["column 1", "y", "e"]


def test_an_empty_first_column_is_not_taken_for_the_ids(tmp_path):
    table, said = heard(tmp_path, ",id,y,,e\n,a,0,0,0\n,b,1,2,3\n")
    assert (table["id"], said) == (["a", "b"], "")


def test_a_table_that_pandas_unstacked(tmp_path):
    long = pd.DataFrame({"id": list("aabb"), "sex": list("FMFM"), "y": [1, 2, 3, 4], "e": 5})
    long.pivot(index="id", columns="sex").to_excel(path := tmp_path / "wide.xlsx")
    table, _ = heard(tmp_path, path.read_bytes(), id="id")
    assert (table["id"], table["y M"]) == (["a", "b"], [2, 4])


@pytest.mark.parametrize(
    ("row", "name"), [(",0,1,", "Deaths 1"), ("código,2020,2021,", "Deaths 2021")]
)
def test_sub_columns_headed_by_numbers(tmp_path, row, name):
    table, _ = heard(tmp_path, f"id,Deaths,,People\n{row}\na,2,3,60\nb,4,5,70\n", id="id")
    assert table[name] == [3, 5]


def test_an_area_without_values_under_repeated_headings_stays(tmp_path):
    (path := tmp_path / "t.csv").write_text("id,x,x,y\na,,,\nb,1,2,3\n")
    assert list(read_table(path, id="id")["id"]) == ["a", "b"]


def test_three_levels_of_headings(tmp_path):
    content = (
        "id,Deaths,,,,People\n,Men,,Women,,\n,2020,2021,2020,2021,\na,1,2,3,4,50\nb,5,6,7,8,60\n"
    )
    table, _ = heard(tmp_path, content, id="id")
    assert (table["Deaths Women 2020"], table["People"]) == ([3, 7], [50, 60])


def test_a_second_table_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"second table from line 5.*'e', 'y'"):
        heard(tmp_path, CSV + "id,e,y\nd,7,5\n", id="id")
    with pytest.raises(InputError, match=r"second table from line 7.*'Women'"):
        heard(tmp_path, f"Deaths\nSex:,Men\n{CSV}Sex:,Women\n{CSV}", id="id")


LONG = [
    ["id", "name", "sex", "y", "people"],
    [101, "Ash", "M", 1, 50],
    [None, None, "F", 2, None],
    [102, "Elm", "M", 3, 70],
    [None, None, "F", 4, None],
]


def test_merged_labels_are_repeated_but_merged_numbers_are_not(tmp_path):
    blocks = [f"{column}{row}:{column}{row + 1}" for column in "ABE" for row in (2, 4)]
    table, said = heard(tmp_path, xlsx(LONG, blocks), id="id")
    assert table["id"] == ["101", "101", "102", "102"]
    assert table["name"] == ["Ash", "Ash", "Elm", "Elm"]
    assert "numbers merged over several rows in 'people'" in said
    with pytest.raises(InputError, match="numbers merged over several rows in 'people'"):
        heard(tmp_path, xlsx(LONG, blocks), id="id", wanted=["y", "people"])


def test_blank_ids_are_filled_only_in_regular_blocks(tmp_path):
    table, said = heard(tmp_path, xlsx(LONG), id="id")
    assert table["id"] == ["101", "101", "102", "102"]
    assert table["name"] == ["Ash", "Ash", "Elm", "Elm"]
    assert "once for 2 rows" in said
    assert heard(tmp_path, xlsx(LONG[:-1]), id="id")[0]["id"] == ["101", "", "102"]


# Invented figures, laid out as each agency lays out its own: the text, its id and its counts.
EXPORTS = {
    "CDC WONDER": (
        '"Notes"\t"County"\t"County Code"\tDeaths\tPopulation\n'
        '\t"Ash County, AL"\t"01001"\t31\t9000\n\t"Elm County, AL"\t"01003"\t14\t8000\n"---"\n'
        '"Dataset: Underlying Cause of Death, 1999-2020"\n"Query Parameters:"\n"---"\nCaveats:\n'
        + '"1. Rates are marked as "unreliable" when the count is less than 20, as is usual."\n'
        * 9,
        "County Code",
        "Deaths",
    ),
    "TabNet": (
        " Mortalidade - Brasil\nÓbitos p/Residênc por Município e Ano do Óbito\nPeríodo:2020-2021\n"
        '"Município";"2020";"2021"\n"110001 Alta";31;-\n"110002 Baixa";14;3\n'
        " Fonte: MS/SVS/CGIAE - Sistema de Informações\n Notas:\n"
        + " Dados de 2011, 2012 e 2013, revistos; veja a nota técnica, que os explica.\n" * 5
        + "&\n",
        "Município",
        "2020",
    ),
    "Eurostat TSV": (
        "freq,unit,geo\\TIME_PERIOD\t2020 \t2021 \nA,NR,AT11\t31 \t5 p\nA,NR,AT12\t14 \t: c\n",
        "geo",
        "2020",
    ),
    "Eurostat workbook": (
        "Data extracted on 01/02/2024,,,,,\nDataset:,Deaths by region,,,,\n"
        "\nTime frequency,,Annual,,,\n"
        "\nTIME,TIME,2020,,2021,\nGEO (Codes),GEO (Labels),,,,\nAT11,Ash,31,,5,p\nAT12,Elm,14,,:,\n"
        "\nSpecial value,,,,,\n:,not available,,,,\nAvailable flags:,,,,,\np,provisional,,,,\n",
        "GEO (Codes)",
        "2020",
    ),
    "Nomis": (
        '\n"Mortality statistics"\n"ONS Crown Copyright Reserved [from Nomis on 1 May 2024]"\n'
        '"gender     :","Total"\n"age        :","All ages"\n"measure    :","Deaths"\n\n'
        '"local authority","mnemonic","2020"\n\n"Ash","E06000001",31\n"Elm","E06000002",14\n\n'
        '"","In order to protect against disclosure, small counts are changed."\n',
        "mnemonic",
        "2020",
    ),
    "INE": (
        "Defunciones;\nResultados por provincia;\n\nUnidades: Personas;\n\n ;Hombres;;Mujeres;;\n"
        " ;2021;2020;2021;2020;\n02 Fresno;5;31;6;7;\n03 Olmo;5;14;6;7;\n\n\nNotas:;\n"
        "1) Datos provisionales;\n\nFuente: ;\nInstituto Nacional de Estadística;\n",
        "column 1",
        "Hombres 2020",
    ),
    "GENESIS": (
        "GENESIS-Tabelle: 12613-01-01-4\nGestorbene: Kreise, Jahr, Geschlecht;;;\nJahr: 2020;;;\n"
        ";;Geschlecht;\n;;männlich;weiblich\n;;Anzahl;Anzahl\n01001;  Esche, Stadt;31;5\n"
        '01002;  Ulme;14;-\n__________\n"Die Ergebnisse sind\nvorläufig."\n\n'
        "© Statistisches Bundesamt (Destatis), 2024\nStand: 01.02.2024 / 10:00:00\n",
        "column 1",
        "männlich",
    ),
    "GENESIS by date": (
        "Tabelle: 12411-0015\nBevölkerung;;;\n;;Stichtag;\n;;31.12.2020;31.12.2021\n"
        "01001;Esche;31;5\n01002;Ulme;14;6\n__________;;;\n(C)opyright Destatis;;;\n",
        "column 1",
        "31.12.2020",
    ),
    "e-Stat": (
        '"統計名：","人口動態調査"\n"表番号：","5-1"\n"実施年月：","2020年","-"\n\n'
        '"***","数字が得られないもの"\n\n"","","/性別 コード","100","110"\n'
        '"地域 コード","地域","/性別","男","女"\n'
        '"01000","北","","31","5"\n"02000","南","","14","6"\n',
        "地域 コード",
        "男",
    ),
}


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("agency", EXPORTS)
def test_the_exports_of_agencies(tmp_path, agency, named):
    content, id, counts = EXPORTS[agency]
    table, _ = heard(tmp_path, content, id=id if named else None)
    assert table[counts] == [31, 14]
    assert id in table or (not named and any(id in label for label in table))


@pytest.mark.parametrize(
    ("written", "given"), [(":", ":"), ("\t", "tab"), ("\t", "\\t"), ("^", "^")]
)
def test_a_given_delimiter(tmp_path, written, given):
    assert heard(tmp_path, CSV.replace(",", written), delimiter=given) == (COLUMNS, "")


def test_a_delimiter_is_asked_for_and_checked(tmp_path):
    with pytest.raises(InputError, match="delimiter="):
        heard(tmp_path, CSV.replace(",", ":"))
    with pytest.raises(InputError, match="one character"):
        heard(tmp_path, CSV, delimiter="::")


def test_stray_quotes_among_the_areas_are_refused(tmp_path):
    for row in ('"b"x,7,7', '"b,7,7'):
        with pytest.raises(InputError, match=r"Line 3 .* quotes"):
            heard(tmp_path, CSV.replace("b,7,7", row))
