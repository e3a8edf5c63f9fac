import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from alphazero.system import compiled


def test_a_kernel_is_compiled_again_when_a_file_that_it_imports_changes(tmp_path):
    package = tmp_path / "alphazero"
    package.mkdir()
    (package / "system").mkdir()
    shutil.copy(compiled.__file__, package / "system")
    (package / "__init__.py").touch()
    (package / "user.py").write_text(
        "from alphazero.system.compiled import kernel\nfrom alphazero.constant import NUMBER\n"
        "@kernel\ndef number():\n    return NUMBER\n"
    )
    program = "from alphazero.user import number; print(number(), len(number.stats.cache_hits))"

    def answer_and_cache_hits(number):
        (package / "constant.py").write_text(f"NUMBER = {number}\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", program]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [answer_and_cache_hits(n) for n in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


def python_in(folder, program, files):
    """What `program` prints beside a package that holds only `compiled.py` and these files."""
    source = Path(compiled.__file__).read_text()
    for name, text in {
        "alphazero/__init__.py": "",
        "alphazero/system/compiled.py": source,
        **files,
    }.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", "-c", program]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).split()


IMPORTS = [
    ("import alphazero.game.board", "alphazero.game.board.NUMBER"),
    ("import math, alphazero.game.board as board", "board.NUMBER"),
    ("from alphazero.game import board", "board.NUMBER"),
    ("from ..game.board import NUMBER", "NUMBER"),
    ("from . import sibling", "sibling.NUMBER"),
    ("try:\n    import missing\nexcept ImportError:\n    from .sibling import NUMBER", "NUMBER"),
    ("if True:\n    from alphazero.game.board import NUMBER", "NUMBER"),
    ("from alphazero.constants import NUMBER", "NUMBER"),
    ("from alphazero.passed_on import NUMBER", "NUMBER"),
]


def test_every_form_of_import_is_followed(tmp_path):
    files = {
        f"alphazero/search/user{index}.py": f"from alphazero.system.compiled import kernel\n"
        f"{statement}\n@kernel\ndef number():\n    return {expression}\n"
        for index, (statement, expression) in enumerate(IMPORTS)
    }
    files["alphazero/game/__init__.py"] = files["alphazero/search/__init__.py"] = ""
    files["alphazero/passed_on/__init__.py"] = "from .inner import NUMBER"
    program = "".join(
        f"from alphazero.search.user{index} import number; print(number())\n"
        for index in range(len(IMPORTS))
    )
    homes = ("game/board", "search/sibling", "constants/__init__", "passed_on/inner")
    for number in "12":
        files |= {f"alphazero/{home}.py": f"NUMBER = {number}" for home in homes}
        answers = python_in(tmp_path, program, files)
        assert dict(zip(IMPORTS, answers, strict=True)) == dict.fromkeys(IMPORTS, number)


def test_a_kernel_outside_the_package_runs_and_is_never_stale(tmp_path):
    mine = "from alphazero.system.compiled import kernel\nfrom other import NUMBER\n"
    mine += "@kernel\ndef number():\n    return NUMBER\n"
    for number in "12":
        files = {"mine.py": mine, "other.py": f"NUMBER = {number}"}
        assert python_in(tmp_path, "import mine; print(mine.number())", files) == [number]


ONE_KERNEL = {
    "alphazero/one.py": "from .system.compiled import kernel\n@kernel\ndef one():\n    return 1"
}
ANSWER_AND_HITS = "from alphazero.one import one; print(one(), len(one.stats.cache_hits))"


@pytest.mark.parametrize(("pattern", "length"), [("*.nbi", 0), ("*.nbc", 100)])
def test_an_emptied_or_torn_cache_heals(tmp_path, pattern, length):
    python_in(tmp_path, ANSWER_AND_HITS, ONE_KERNEL)
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(path.read_bytes()[:length])
    command = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}}
    answers = [
        subprocess.check_output([sys.executable, "-B", "-c", ANSWER_AND_HITS], **command).split()
        for _ in range(2)
    ]
    assert answers == [[b"1", b"0"], [b"1", b"1"]]


def test_another_processor_gets_its_own_part_of_the_cache(tmp_path, monkeypatch):
    python_in(tmp_path, "import alphazero.one", ONE_KERNEL)
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    python_in(tmp_path, "import alphazero.one", ONE_KERNEL)
    assert len(list((tmp_path / "cache").iterdir())) == 2
