import os
import shutil
import subprocess
import sys
from pathlib import Path

import alphazero


def test_a_kernel_is_compiled_again_when_a_file_that_it_imports_changes(tmp_path):
    package = tmp_path / "alphazero"
    package.mkdir()
    shutil.copy(Path(alphazero.__file__).with_name("compiled.py"), package)
    (package / "__init__.py").touch()
    (package / "user.py").write_text(
        "from alphazero.compiled import kernel\nfrom alphazero.constant import NUMBER\n"
        "@kernel\ndef number():\n    return NUMBER\n"
    )
    program = "from alphazero.user import number; print(number(), len(number.stats.cache_hits))"

    def answer_and_cache_hits(number):
        (package / "constant.py").write_text(f"NUMBER = {number}\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", program]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [answer_and_cache_hits(n) for n in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
