"""Decoding text files."""

import gc
import json
from pathlib import Path
from typing import Any

from .._errors import InputError


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32, told apart by the byte-order mark or the pattern of zeros."""
    data = path.read_bytes()
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not valid {error.encoding.upper()}; save the file as UTF-8"
        ) from None


def json_document(path: Path) -> Any:
    text = read_text(path)
    collecting = gc.isenabled()
    gc.disable()  # millions of new lists would set it off again and again, doubling the time
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"the JSON is broken at {place}: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except ValueError:
        raise InputError("the JSON holds a number with thousands of digits") from None
    finally:
        if collecting:
            gc.enable()
