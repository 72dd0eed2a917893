"""The rig that follows the manual notices when a page and the product disagree."""

import pytest

from tests.rigs.manual import Shell, examples, matches


@pytest.mark.parametrize(
    ("printed", "is_the_same"),
    [
        ("Begun.\n23:59:01   Off after 0.3 s, within 12 s (9 passed).\n", True),
        ("Begun.\n09:00:00 On after 0.25 s, within 5 s (9 passed).\n", False),
        ("Begun.\n09:00:00 Off after 0.25 s, within 5 s (8 passed).\n", False),
        ("Begun.\n09:00:00 Off after ages s, within 5 s (9 passed).\n", False),
        ("Begun.\n09:00:00 Off after 0.25 s, within 5 s (9 passed).\nError.\n", False),
    ],
)
def test_only_measurements_and_what_is_left_out_may_differ(printed, is_the_same):
    shown = "...\n09:00:00 Off after 0.25 s, within 5 s (9 passed).\n"
    assert matches(shown, printed) == is_the_same


def test_other_output_or_a_failed_command_fails_the_test(tmp_path):
    (page := tmp_path / "page.md").write_text(
        "    $ echo a \\\n      b\n    a b\n    $ echo c\n    d\n\nOr:\n\n    echo e; false\n"
    )
    shell, (right, wrong, failing) = Shell(tmp_path), examples(page)
    assert shell.run(right) == "a b\n"
    with pytest.raises(AssertionError, match="But it printed:\nc"):
        shell.run(wrong)
    with pytest.raises(AssertionError, match="But it printed:\nc"), shell.started(wrong):
        pass
    with pytest.raises(AssertionError, match=r"^e\n"):
        shell.run(failing)
