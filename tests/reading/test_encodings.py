"""A code page is guessed from the few names in a table of digits, and the guess is told."""

import pytest
from table_files import heard

from dmtoolkit.errors import InputError, InputWarning
from dmtoolkit.reading.files import decoded

RUSSIAN = "Москва,Тверская область,Республика Коми,Пермь"
CHINESE = "北京市,朝阳区,河北省,长沙县"
JAPANESE = "北海道,青森県,さいたま市,千代田区"
NAMES = [
    *((page, RUSSIAN) for page in ("cp1251", "koi8-r", "cp866")),
    *((page, RUSSIAN.upper()) for page in ("cp1251", "koi8-r")),
    ("cp1251", "Київ,Львівська,Запоріжжя"),
    ("gbk", CHINESE),
    ("gb18030", CHINESE + ",𠀀镇"),
    ("big5", "臺北市,新竹縣,花蓮縣,萬華區"),
    *((page, JAPANESE) for page in ("shift_jis", "cp932", "euc-jp")),
    ("cp949", "서울특별시,종로구,경기도,울릉군"),
    ("cp1253", "Αττική,Θεσσαλονίκη,Άρτα,Κρήτη"),
    ("cp1250", "Łódź,Śląskie,Kraków,Białystok"),
    ("cp1250", "Děčín,Příbram,Plzeň,Žďár"),
    ("cp1254", "Eskişehir,Çankırı,Ağrı,İzmir,Kırşehir"),
    ("cp850", "São Paulo,Goiânia,Maceió,Belém,Münster"),
    ("mac-roman", "São Paulo,Goiânia,Maceió,Belém,Münster"),
    ("cp1256", "القاهرة,الإسكندرية,أسوان,الجيزة"),
]


def table(names, heading="id"):
    rows = [f"{name},{i},{i * 7}.25\n" for i, name in enumerate(names)]
    return f"{heading},y,e\n" + "".join(rows)


@pytest.mark.parametrize("plain_rows", [0, 3000])
@pytest.mark.parametrize(("page", "names"), NAMES, ids=lambda it: it if it.isascii() else "")
def test_the_code_page_is_guessed_and_named(tmp_path, page, names, plain_rows):
    names = [*map(str, range(plain_rows)), *names.split(",")]
    read, said = heard(tmp_path, table(names).encode(page), id="id")
    assert read["id"] == names
    guess = said.partition("encoding='")[2].partition("'")[0]
    assert table(names).encode(page).decode(guess) == table(names)


WESTERN_NAMES = (
    "Añasco,Ávila,ÑUÑOA,JosÉ,Île-de-France,Cœur,São João,Sant’Anna,Olho d´Água,Forlì,Xàtiva,Gießen,"
    "Ærø,Møre,Åre,Hämeenlinna,Ísafjörður,Fjallabyggð,Võru,Liège,Fryslân,Ås,Ö,Nº 3,nºcasos,1ª Zona,"
    "µg/m³,km²,20 °C,£ a week,€,¿Casos?,“North”,Ash†,0–4,1\u00a0204,½"
)
WESTERN = WESTERN_NAMES.split(",")


@pytest.mark.parametrize(
    "names", [*([name] for name in WESTERN), WESTERN], ids=lambda it: ascii(it[-2:])
)
def test_western_text_stays_western(names):
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert decoded(table(names).encode("cp1252"), "t.csv") == table(names)


@pytest.mark.parametrize(
    ("heading", "page"), [("Győr", "cp1250"), ("код", "koi8-r"), ("東", "big5")]
)
def test_the_name_of_the_id_settles_the_code_page(tmp_path, heading, page):
    read, _ = heard(tmp_path, table(["a", "b"], heading).encode(page), id=heading)
    assert read[heading] == ["a", "b"]


@pytest.mark.parametrize("codec", ["utf-16-le", "utf-16-be", "utf-32", "utf-8-sig"])
def test_unicode_needs_no_guess(tmp_path, codec):
    names = CHINESE.split(",")
    read, said = heard(tmp_path, table(names, "地区").encode(codec))
    assert (read["地区"], said) == (names, "")


def test_a_wrong_encoding_that_was_given_is_the_cause():
    with pytest.raises(InputError, match=r"t\.csv can't be read as utf-8 text.*encoding="):
        decoded(RUSSIAN.encode("cp1251"), "t.csv", "utf-8")


@pytest.mark.parametrize("names", ["Añasco,Zoë,Münster", "Москва,Zoë"])
def test_one_western_letter_in_utf8(tmp_path, names):
    content = table(names.split(",")).encode().replace("ë".encode(), "ë".encode("cp1252"))
    read, said = heard(tmp_path, content, id="id")
    assert read["id"] == names.split(",")
    assert "UTF-8 but for a few bytes" in said


def test_zero_bytes_are_padding_only_at_the_end_of_a_field(tmp_path):
    read, said = heard(tmp_path, table(["Ash\0\0", "Elm\0"]), id="id")
    assert (read["id"], "padding" in said) == (["Ash", "Elm"], True)
    # An unfinished download has zeros where the rest of its rows should be.
    with pytest.raises(InputError, match="not a text file"):
        heard(tmp_path, table(map(str, range(20_000))) + "\0" * 4096)
