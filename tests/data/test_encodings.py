import pytest

import factormodel as fm
from factormodel.data.grid import grids_of
from factormodel.support.text import decode


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp932", "トヨタ自動車"),
        ("cp932", "現金"),
        ("cp932", "任天堂,株式"),
        ("gbk", "贵州茅台"),
        ("cp949", "날짜,시가,고가,저가,종가,거래량"),
        ("big5", "日期,開盤價,最高價,收盤價"),
        ("cp1251", "Сбербанк"),
        ("cp1253", "Ημερομηνία,Κλείσιμο"),
        ("cp1250", "ČEZ,Komerční banka,Plzeň,Závěr"),
        ("cp1254", "Düşük,Yüksek,Değişim"),
        ("cp1252", "Société Générale,Müller,Größe,Ørsted,AÇÃO,Škoda,España"),
        ("cp1252", "Moody\u2019s®,€ 5,£3,4¼%,“A” \u2013 B"),
        ("cp1252", "CAFÉ\xa0AG,Zürich"),
        ("cp1252", "1\xa0000\xa0€"),
    ],
)
def test_a_code_page_is_known_by_its_spelling(encoding, text):
    assert decode(f"Name,Weight\n{text},1".encode(encoding), "f") == f"Name,Weight\n{text},1"


@pytest.mark.parametrize("text", ["Nestlé", "トヨタ", "ČEZ"])
@pytest.mark.parametrize("stray", [b"\xa0", b"\x81", b"\xe9"])
def test_a_stray_byte_spoils_only_itself(text, stray):
    assert decode(text.encode() + b",1\nNote" + stray, "f").startswith(f"{text},1\nNote")


@pytest.mark.parametrize(("encoding", "text"), [("cp949", "삼성전자"), ("cp1255", "בנק לאומי")])
def test_an_unclear_code_page_is_asked_for(encoding, text):
    content = f"Name,Weight\n{text},1".encode(encoding)
    with pytest.raises(fm.InputError, match=r"line 2.*encoding = "):
        grids_of(content, "f", "f.csv", fm.Settings().data)
    settings = fm.load_settings({"data": {"files": {"f.csv": {"encoding": encoding}}}})
    assert grids_of(content, "f", "f.csv", settings.data)[0].rows[1][0] == text


def test_an_unknown_encoding_is_refused():
    with pytest.raises(fm.InputError, match="not an encoding"):
        fm.load_settings({"data": {"files": {"f.csv": {"encoding": "hex"}}}})
