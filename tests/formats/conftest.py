import pytest

from cornerwave.formats.buildings import read_buildings


@pytest.fixture
def read(tmp_path):
    def read(name, content=None, **keys):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_buildings(tmp_path / name, **{"material": "concrete", "height": 15, **keys})

    return read
