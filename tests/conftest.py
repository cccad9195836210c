import pytest

pytest.register_assert_rewrite("tests.batches", "tests.edits", "tests.reference")
