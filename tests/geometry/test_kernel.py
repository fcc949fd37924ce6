import gc
import os
import subprocess
import sys

from chancehull.geometry.compiling import compile_seconds
from chancehull.geometry.kernel import kernel, lean_kernel

HEAD = "from chancehull.geometry.kernel import kernel\n"


@lean_kernel
def twice(value):
    return 2 * value


def test_a_helper_is_compiled_once_for_all_constants():
    @kernel
    def total(count):
        return twice(1) + twice(2) + twice(count)

    total._cache.disable()
    assert total(4) == 14
    assert len(twice._inner.signatures) == 1
    assert gc.isenabled()


def test_only_the_first_call_counts_as_compilation():
    before = compile_seconds()
    assert twice(0.5) == 1
    after = compile_seconds()
    assert twice(1.5) == 3
    assert before < after == compile_seconds()


def test_the_cache_notices_a_change_to_a_helper_in_another_file(tmp_path):
    (tmp_path / "caller.py").write_text(HEAD + "from helper import value\n@kernel\ndef call(): return value()\n")
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for number in ("1", "22"):
        (tmp_path / "helper.py").write_text(HEAD + f"@kernel\ndef value(): return {number}\n")
        command = [sys.executable, "-c", "import caller; print(caller.call())"]
        assert subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip() == number
