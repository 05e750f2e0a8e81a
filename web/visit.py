"""One visitor's uploads and workers. Nothing here is shared with another, or waits for another."""

import asyncio
import base64
import binascii
import re
import shutil
import tempfile
import unicodedata
from collections import defaultdict
from collections.abc import Awaitable, Callable, Coroutine
from pathlib import Path
from typing import Any

from trialspec.core import limits
from trialspec.web.workers import Reply, Request, Worker

_PARTS = "job", "id", "text", "notes", "key", "value", "method"
_QUICK_JOBS = "answers", "edit", "open"
_PANEL_JOBS = "chart", "what_if", "compare", "assumptions", "check"
_SLOW_JOBS = "simulate", "simulated_what_if", "in_r", "script", "report", "sweep"
_FILE_NAME = re.compile(r"\w[\w ()+,.-]{0,100}\.(csv|tsv|txt|xlsx)", re.IGNORECASE)


class Visit:
    def __init__(self, send: Callable[[Reply], Awaitable[None]]) -> None:
        self._send, self._folder = send, Path(tempfile.mkdtemp(prefix="trialspec-"))
        # Panels and slow jobs have workers of their own, so that they never hold up an answer.
        self._quick, self._drawing = (
            Worker(limits.WEB_QUICK_SECONDS),
            Worker(limits.WEB_QUICK_SECONDS),
        )
        self._slow = Worker(limits.WEB_SLOW_SECONDS)
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._waiting: dict[str, dict[str, Request]] = defaultdict(dict)

    def receive(self, message: object) -> None:
        """Any message could be forged, so each part is taken as text."""
        if not isinstance(message, dict):
            return
        request = {name: str(message.get(name, "")) for name in _PARTS}
        request["folder"], job = str(self._folder), request["job"]
        if job == "stop" and (running := self._tasks.get("slow")):
            self._waiting["slow"].clear()
            running.cancel()
            del self._tasks["slow"]
        elif job == "upload":
            self._newest("upload", request, self._upload)
        elif job in _QUICK_JOBS:
            # What waits to be drawn is for an earlier text.
            self._waiting["panels"].clear()
            self._newest(job, request, lambda each: self._run(self._quick, each))
        elif job in _PANEL_JOBS:
            self._newest("panels", request, lambda each: self._run(self._drawing, each))
        elif job in _SLOW_JOBS:
            self._newest("slow", request, lambda each: self._run(self._slow, each))

    def _newest(
        self, lane: str, request: Request, work: Callable[[Request], Coroutine[Any, Any, None]]
    ) -> None:
        """A lane does one thing at a time. Of those that wait, it keeps the last of each job."""
        waiting = self._waiting[lane]

        async def drain() -> None:
            while waiting:
                await work(waiting.pop(next(iter(waiting))))

        waiting[request["job"]] = request
        if lane not in self._tasks or self._tasks[lane].done():
            self._tasks[lane] = asyncio.create_task(drain())

    async def _run(self, worker: Worker, request: Request) -> None:
        about = {"job": request["job"], "id": request["id"]}
        reply = await worker.run(
            request["job"], request, lambda share: self._send({**about, "progress": share})
        )
        await self._send({**about, **reply})

    async def _upload(self, request: Request) -> None:
        name = unicodedata.normalize("NFC", request["value"])
        error = self._stored(name, request["text"])
        await self._send(
            {
                "job": "upload",
                "id": request["id"],
                **({"error": error} if error else {"name": name}),
            }
        )

    def _stored(self, name: str, encoded: str) -> str:
        """Why it was not, if it was not."""
        if not _FILE_NAME.fullmatch(name):
            return "Upload a .csv or .xlsx file whose name has only letters, digits, spaces and hyphens."
        others = [path for path in self._folder.iterdir() if path.name != name and path.is_file()]
        try:
            content = base64.b64decode(encoded, validate=True)
            if len(content) > limits.WEB_UPLOAD_BYTES or len(others) >= limits.WEB_UPLOADS:
                return f"The page takes {limits.WEB_UPLOADS} files of up to {limits.WEB_UPLOAD_BYTES:,} bytes."
            (self._folder / name).write_bytes(content)
        except (binascii.Error, ValueError, OSError):
            return "The file could not be stored. Try again."
        return ""

    def end(self) -> None:
        for waiting in self._waiting.values():
            waiting.clear()
        for task in self._tasks.values():
            task.cancel()
        for worker in (self._quick, self._drawing, self._slow):
            worker.stop()
        shutil.rmtree(self._folder, ignore_errors=True)
