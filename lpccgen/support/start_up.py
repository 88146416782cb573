"""Quick imports for a new process, since importing takes longer than writing most files."""

import gc
import os
import sys
from importlib import import_module, util
from types import ModuleType

# SciPy's `from numpy import *` would load these, which nothing here uses.
_DEFERRED = ("f2py", "testing", "polynomial")


def import_quickly(name: str) -> ModuleType:
    if "numpy" in sys.modules:
        return import_module(name)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads are slow to start, and no use here
    gc.disable()
    try:
        numpy = import_module("numpy")
        for part in _DEFERRED:
            if part not in vars(numpy) and (spec := util.find_spec(f"numpy.{part}")) and spec.loader:
                spec.loader = util.LazyLoader(spec.loader)
                sys.modules[spec.name] = vars(numpy)[part] = util.module_from_spec(spec)
                spec.loader.exec_module(sys.modules[spec.name])
        return import_module(name)
    finally:
        gc.freeze()  # later collections skip the modules' objects
        gc.enable()
