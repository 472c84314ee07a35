import os

import pytest


def lacking(reason):
    """Skips a test that lacks data or a program; in CI, where nothing may be lacking, fails it."""
    if os.environ.get("TICKVAR_TEST_STRICT"):
        pytest.fail(reason)
    pytest.skip(reason)
