import pytest

from tests.helpers import python


@pytest.mark.parametrize(
    ("name", "tables"),
    [("designs", 5), ("responses", 7), ("additive", 3), ("additive_speed", 2), ("posterior", 9)],
)
def test_a_study_of_users_data_runs_in_its_quick_mode(tmp_path, name, tables):
    run = python(f"scripts/studies/{name}.py", "--quick", "--out", tmp_path)
    assert run.returncode == 0, run.stderr
    assert len(list(tmp_path.rglob("*.md"))) == tables and " nan " not in run.stdout
