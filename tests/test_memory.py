import resource
import sys

import psutil
import pytest

from learnifold.errors import InputError
from learnifold.memory import require_free


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("kind", "used"), [(resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")])
def test_ulimit_bounds_what_is_free(kind, used):
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (getattr(psutil.Process().memory_info(), used) + 300_000_000, before[1]))
    try:
        require_free(2e8, "A job", "")
        with pytest.raises(InputError, match=r"needs about 0\.4 GB of memory, and 0\.3 GB are free"):
            require_free(4e8, "A job", "")
    finally:
        resource.setrlimit(kind, before)
