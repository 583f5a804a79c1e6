import sys

import pytest

from nodes.errors import BadInput
from replay.atomic import replacing


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")
def test_a_private_file_stays_private(tmp_path):
    (path := tmp_path / "patients.csv").touch(0o600)
    with replacing(path) as scratch:
        scratch.write_text("new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_name_that_is_too_long_is_refused_and_leaves_no_litter(tmp_path):
    with pytest.raises(BadInput, match="Cannot write"), replacing(tmp_path / ("x" * 300)) as scratch:
        scratch.write_text("new")
    assert not list(tmp_path.iterdir())
