"""Find the kernels that take the time, and count the vector arithmetic in their machine code."""

import cProfile
import pstats
import re
import sys
import tempfile

from benchmarks.timings import advance, new_optimizer, warm_up
from ltppm_ask_tell.problems import LSMOP

# Moves and logic are left out: scalar code uses their packed forms too.
_X86 = r"v?(?:add|sub|mul|div|sqrt|min|max|cmp\w*|fn?m(?:add|sub)\d+)p[sd]\s|vp(?:mul|add|cmp)\w+\s"
_ARM = r"f?(?:add|sub|mul|div|ml[as]|min|max|cm)\w*(?:\.(?:2d|4s)\s|\s+v\d+\.(?:2d|4s))"
_VECTOR_ARITHMETIC = re.compile(rf"^\s+(?:{_X86}|{_ARM})", re.MULTILINE)


def vector_instructions(kernel):
    """Counted in the kernel and its callees. It must have been compiled here, not loaded."""
    return min(len(_VECTOR_ARITHMETIC.findall(code)) for code in kernel.inspect_asm().values())


def hot_kernels(evaluations):
    """Each kernel's largest share of a strategy's time in kernels. Needs a new process."""
    import numba

    with tempfile.TemporaryDirectory() as empty_cache:
        numba.config.CACHE_DIR = empty_cache
        problem = LSMOP(1)
        problem(problem.lower)
        profiles = []
        for strategy in ("adaptive", "paper"):
            warm_up(strategy)
            with cProfile.Profile() as profile:
                advance(new_optimizer(problem, strategy, evaluations), problem)
            profiles.append(pstats.Stats(profile).stats)

    kernels = {}
    for name, module in list(sys.modules.items()):
        if name.startswith("ltppm_ask_tell.kernels."):
            for value in vars(module).values():
                if isinstance(value, numba.core.dispatcher.Dispatcher):
                    code = value.py_func.__code__
                    kernels[code.co_filename, code.co_firstlineno, code.co_name] = value
    shares = {}
    for stats in profiles:
        seconds = {key: stats[key][2] for key in kernels.keys() & stats.keys()}
        for key in seconds:
            shares[key] = max(shares.get(key, 0), seconds[key] / sum(seconds.values()))
    if not shares:
        raise RuntimeError("the profiler saw no kernel")
    ranked = sorted(shares, key=shares.get, reverse=True)
    return {"kernels": [(key[2], shares[key], vector_instructions(kernels[key])) for key in ranked]}
