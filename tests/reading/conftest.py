from collections.abc import Callable
from pathlib import Path

import pytest

from polyrhythm.read_options import ReadOptions
from polyrhythm.reading import Layout, Reading, read


@pytest.fixture
def read_text(tmp_path: Path) -> Callable[..., Reading]:
    """Save text or bytes as `sales.csv` and read it, with keywords as options."""

    def read_text(content: str | bytes, layout: Layout | None = None, **options: object) -> Reading:
        path = tmp_path / "sales.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, ReadOptions(**options), layout)

    return read_text
