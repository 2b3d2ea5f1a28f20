import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch, tmp_path):
    for name in ("TARIFA_SPARK", "TARIFA_SNAPSHOT", "TARIFA_SPECS", "TARIFA_MEMORY_LIMIT", "TARIFA_CACHE_LIMIT"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TARIFA_STORE", str(tmp_path / "store"))


@pytest.fixture
def cli(capsys):
    """The command in this process: its exit status, standard output and standard error."""
    from tarifa.pipelines.cli import main

    def call(*arguments):
        capsys.readouterr()
        return main([str(argument) for argument in arguments]), *capsys.readouterr()

    return call
