import asyncio
import subprocess
import sys

from samples import FALLS

from trialspec.core import limits
from trialspec.web.workers import Worker


def test_a_job_is_bounded_and_the_worker_recovers(tmp_path, monkeypatch):
    request = {"text": FALLS, "folder": str(tmp_path)}

    async def replies():
        late, large = Worker(0.01), Worker(120)
        found = [await late.run("simulate", request)]
        with monkeypatch.context() as patch:
            patch.setattr(limits, "WEB_MEMORY_BYTES", 1_000_000)
            found.append(await large.run("simulate", request))
        found.append(await large.run("answers", request))
        large.stop()
        return found

    late, large, after = asyncio.run(replies())
    assert ("more time" in late["error"], "more memory" in large["error"]) == (True, True)
    assert after["power"] == "Power 75.3%"


def test_workers_do_not_run_the_launcher_again(write):
    launcher = f"""
import asyncio
from trialspec.web.workers import Worker

async def powers():
    request = {{"text": {FALLS!r}, "folder": "."}}
    return await asyncio.gather(*(Worker(120).run("answers", request) for _ in range(2)))

print("launched", flush=True)
print(*(reply.get("power") for reply in asyncio.run(powers())))
import __main__
print(__main__.powers is powers)
"""
    printed = subprocess.check_output([sys.executable, write(launcher, "launcher.py")], text=True)
    assert printed.splitlines() == ["launched", "Power 75.3% Power 75.3%", "True"]
