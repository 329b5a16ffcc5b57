import pytest

from shapehash._io.registry import COPIES, READ_EXTENSIONS, WRITTEN_EXTENSIONS, copying_module


@pytest.mark.parametrize("format_", COPIES)
def test_every_copied_format_has_its_functions(format_):
    module = copying_module(format_)
    assert callable(module.copier)
    assert callable(module.extras)


def test_whatever_is_read_can_be_kept():
    assert set(WRITTEN_EXTENSIONS) == READ_EXTENSIONS
