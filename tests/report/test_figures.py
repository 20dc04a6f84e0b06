from xml.etree import ElementTree

import pytest

from labmon.errors import InputError
from labmon.report.figures import new_figure, save_figure, svg_text


def words(figure):
    return "".join(ElementTree.fromstring(svg_text(figure)).itertext())


@pytest.mark.parametrize(
    ("name", "start"), [("a.svg", b"<?xml"), ("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")]
)
def test_the_file_name_picks_the_format(tmp_path, name, start):
    save_figure(new_figure(2, 2), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("name", "message"), [("a.doc", ".svg, .png"), ("no/a.svg", "cannot write")]
)
def test_a_bad_file_name(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        save_figure(new_figure(2, 2), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_users_text_is_drawn_as_typed():
    title = r"$5 <b> & \nonsense{ $6 電源"
    figure = new_figure(4, 3)
    figure.subplots().set_title(title)
    assert title in words(figure)


def test_a_log_axis_has_plain_numbers():
    figure = new_figure(4, 3)
    figure.subplots().loglog([1, 1000], [2, 7])
    assert "1000" in words(figure)
    assert "$" not in words(figure)
