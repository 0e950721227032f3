"""Bytes become the text that was saved, and cells are parted where their writer parted them."""

import pytest

from cofail.io.text import as_name, decode, find_delimiter

WESTERN = [
    "from;to;x\nKöln;Zürich;1\n",
    "Malmö–Århus € °\n" * 3,
    "@1\n@2\n@3\n",
    "1-2\n",
    "Süd;2;0.26\n1;ÄÖÜ;0.27\n" * 50,
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("text", WESTERN)
def test_every_encoding_gives_the_text(text, encoding):
    assert decode(text.replace("\n", "\r\n").encode(encoding)) == text


@pytest.mark.parametrize("text", ["Nîmes\t1\t0.37\nΩ\t2\t0.94\n" * 40, "ß;°;0.09\n°;½;0.76\n", "Αθήνα,Πάτρα,1\n", ""])
def test_valid_utf_8_is_never_taken_for_another_encoding(text):
    assert decode(text.encode()) == text


def test_a_comment_in_an_unknown_encoding_leaves_the_numbers_alone():
    assert decode("% Šťastný\nx = [1 2 3];\n".encode("cp1250")).endswith("\nx = [1 2 3];\n")


@pytest.mark.parametrize(
    ("text", "delimiter"),
    [
        ("a;b;0,5\nb;c;1\n", ";"),
        ("sep=|\na,b|c,d\n", "|"),
        ('"a;b",c\n"d;e",f\n', ","),
        ("from\tto\n1,5\t2,5,1\n", "\t"),
    ],
)
def test_the_delimiter(text, delimiter):
    assert find_delimiter(text, lambda cells: len({"from", "to"} & set(cells))) == delimiter


def test_a_name_that_was_stored_as_a_number_loses_its_decimals():
    assert list(map(as_name, ["7.0", "7,0", "70.00", "0.0"])) == ["7", "7", "70", "0"]
    names = ["70", "7.10", "07.0", "7.000", "A7.0", ""]
    assert list(map(as_name, names)) == names
