"""What the libraries under a job are told: how many threads to start, and where to keep their caches."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from learnifold import parallel
from learnifold.settings.checks import user_path
from learnifold.settings.config import Config

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_CACHE_VARIABLES = {"NUMBA_CACHE_DIR": "numba", "MPLCONFIGDIR": "matplotlib"}


@contextmanager
def job_environment(config: Config) -> Iterator[None]:
    """Limits our pool, the native pools that are loaded, and those that libraries start later."""
    parallel.set_threads(config.threads)
    count = parallel.thread_count()
    variables = dict.fromkeys(_THREAD_VARIABLES, str(count)) | _spare_caches(config)
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        with threadpool_limits(count):
            yield
    finally:
        parallel.set_threads(None)
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)


def _spare_caches(config: Config) -> dict[str, str]:
    """Beside a read-only package Numba turns to the home folder, and fails if that is read-only too."""
    if os.access(user_path("~"), os.W_OK):
        return {}
    cache = user_path(config.cache)
    return {name: os.environ.get(name) or str(cache / folder) for name, folder in _CACHE_VARIABLES.items()}
