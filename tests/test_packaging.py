import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
SOURCES = ["adapters", "domain", "migrations", "simulator", "studies", "worker"]


def test_the_wheel_holds_every_source_file_and_works_outside_the_checkout(tmp_path):
    source, installed = tmp_path / "source", tmp_path / "installed"
    for folder in SOURCES:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {f"podwave/{path.relative_to(source)}" for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=source, check=True, capture_output=True
    )
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == expected
        wheel.extractall(installed)

    # -S leaves out the hook of the editable install, so only the wheel's files can be found.
    environment = {"PYTHONPATH": f"{installed}:{sysconfig.get_path('purelib')}"}
    subprocess.run([sys.executable, "-S", "-m", "podwave.worker", "migrate"], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "podwave.db").exists()
