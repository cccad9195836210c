import pytest

pytest.register_assert_rewrite("tests.edits", "tests.reference")
