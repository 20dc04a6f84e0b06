import re

from tests.support.docs import ROOT, page


def test_each_test_that_the_promises_name_exists():
    source = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", page("promises.md"))
    assert named
    assert [name for name in named if f"def {name}(" not in source] == []
