"""Find R: on the PATH, under R_HOME, or in the Windows registry."""

import os
import shutil
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

# The key that R's installer for Windows writes, as in the R for Windows FAQ.
_REGISTRY_KEY = r"Software\R-core\R"


def _homes() -> Iterator[str]:
    if home := os.environ.get("R_HOME"):
        yield home
    try:
        registry = import_module("winreg")
    except ImportError:
        return
    for hive in (registry.HKEY_CURRENT_USER, registry.HKEY_LOCAL_MACHINE):
        try:
            with registry.OpenKey(hive, _REGISTRY_KEY) as key:
                yield registry.QueryValueEx(key, "InstallPath")[0]
        except OSError:
            continue


def rscript() -> str | None:
    folders = (Path(home, *inside) for home in _homes() for inside in (["bin"], ["bin", "x64"]))
    installed = (shutil.which("Rscript", path=folder) for folder in folders)
    return shutil.which("Rscript") or next(filter(None, installed), None)
