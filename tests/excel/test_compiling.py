"""A cold cache. The warm-up is played by two small kernels, in real processes."""

import json
import os
import sys

import pytest

from tests.excel.harness.conversion import ROOT
from tests.excel.harness.packaging import checked
from xlswing.excel import cold_cache, compiling

#: Python imports this as it starts, so the workers have it too.
SITE = """
import os
from xlswing.core.jit import kernel
from xlswing.core.kernel_cache import ForgivingCache
from xlswing.excel import formulas, warmup

@kernel
def doubled(number):
    return 2 * number

@kernel
def halved(number):
    return number / 2

def save_and_log(cache, signature, code, save=ForgivingCache.save_overload):
    save(cache, signature, code)
    with open(os.environ["COMPILED"], "a") as log:
        print(cache._py_func.__name__, *signature, file=log)

ForgivingCache.save_overload = save_and_log
both = formulas._in_a_cell(lambda number: halved(doubled(number)) + 1)
formulas.FORMULAS["SWING_PRICE"] = formulas.Formula(both, "")
warmup.STEPS.clear()
warmup.STEPS.update({"floats": [("SWING_PRICE", 1.0), ("SWING_PRICE", 2.0)], "counts": [("SWING_PRICE", 1)]})
"""
#: The last words make it look like Excel's server.
SERVER = """
import json, sys, time
import swing_udfs
replies = [swing_udfs.SWING_PRICE(3.0)]
deadline = time.monotonic() + 300
while isinstance(reply := swing_udfs.SWING_PRICE(3.0), str) and time.monotonic() < deadline:
    time.sleep(0.5)
from xlswing.excel.cold_cache import is_warm
while not is_warm() and time.monotonic() < deadline:
    time.sleep(0.5)
print(json.dumps([replies[0], reply, is_warm(), "" in sys.path]))
# xlwings.serve(
"""


@pytest.fixture
def cold(tmp_path, monkeypatch):
    monkeypatch.setenv("XLSWING_CACHE", str(tmp_path / "cache"))
    return tmp_path


def printed(code, folder):
    (folder / "sitecustomize.py").write_text(SITE, encoding="ascii")
    paths = os.pathsep.join(map(str, (folder, ROOT)))
    environment = os.environ | {"PYTHONPATH": paths, "COMPILED": str(folder / "log")}
    return json.loads(checked(sys.executable, "-c", code, env=environment, cwd=folder))


def test_excels_cell_answers_at_once_and_each_kernel_is_compiled_once_elsewhere(cold):
    first, later, is_warm, has_current_folder = printed(SERVER, cold)
    assert first == f"#SWING! {cold_cache.COMPILING}"
    assert (later, is_warm, has_current_folder) == (4, True, False)
    compiled = sorted((cold / "log").read_text("ascii").splitlines())
    assert compiled == ["doubled float64", "doubled int64", "halved float64", "halved int64"]


def test_any_other_caller_waits_for_its_price(cold):
    assert printed("import swing_udfs; print(swing_udfs.SWING_PRICE(3.0))", cold) == 4


def test_the_cache_is_cold_after_an_update_or_a_loss(cold, monkeypatch):
    (code := cold / "cache" / "kernels" / "a.nbc").parent.mkdir(parents=True)
    code.write_bytes(b"code")
    assert not cold_cache.is_warm()
    cold_cache.record_warm()
    assert cold_cache.is_warm()
    for changed in ("xlswing.batch.fingerprint.code_fingerprint", "llvmlite.binding.get_host_cpu_name"):
        with monkeypatch.context() as patch:
            patch.setattr(changed, lambda: "another")
            assert not cold_cache.is_warm()
    with monkeypatch.context() as patch:
        patch.setattr("numba.config.CPU_NAME", "another")
        assert not cold_cache.is_warm()
    code.unlink()
    assert not cold_cache.is_warm()


def test_workers_that_die_are_reported_and_leave_the_cache_cold(cold, monkeypatch):
    start = cold_cache.start_python
    monkeypatch.setattr(cold_cache, "start_python", lambda _, in_background: start("no_such_module", False))
    failures = compiling.compile_kernels(lambda *_: None)
    assert len(failures) == len(compiling.STEPS) and not cold_cache.is_warm()
