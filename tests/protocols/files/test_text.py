"""Short, odd and long texts, in each encoding that people save them in."""

import pytest

from protocols.files import text
from protocols.recordings.tables.lines import Lines


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("name", ["", "Cz", "µV", "°C", "é", "café", "Müller", "µVolt"])
def test_a_short_name_is_never_taken_for_another_script(name, encoding):
    assert text.decode(name.encode(encoding)) == name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("written", ["", "time_s\n1\n", "time_s;n\n1,5;µVolt\n", "time_s;n\n1;é"])
def test_a_short_file_reads_as_it_was_written(written, encoding):
    assert text.decode_file(written.encode(encoding)) == written


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_one_letter_at_the_end_of_a_big_table_settles_its_encoding(tmp_path, encoding):
    rows = ["time,C3,marker\n", *["0.004,12.5,\n"] * 200_000, "0.008,12.5,drück"]
    (path := tmp_path / "big.csv").write_bytes("".join(rows).encode(encoding))
    assert [line for _, line in Lines(path)] == rows


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_may_be_cut_inside_a_character(tmp_path, encoding):
    (path := tmp_path / "cut.csv").write_bytes("time,C3 (µV),marker\n1,2,é".encode(encoding)[:-1])
    assert next(iter(Lines(path))) == (1, "time,C3 (µV),marker\n")
