import sys

import pytest
from helpers import run_python

# The main thread is the first one in and the first one out.
PROGRAM = """
    import threading, warnings
    from vandernet.variables.silence import silence
    warnings.showwarning = lambda message, *_: print(message)
    entered, left = threading.Event(), threading.Event()
    def other():
        with silence():
            entered.set()
            left.wait()
            warnings.warn("other-inside")
        warnings.warn("other-after")
    thread = threading.Thread(target=other)
    with silence():
        thread.start()
        entered.wait()
        warnings.warn("main-inside")
    left.set()
    thread.join()
    warnings.warn("main-after")
"""


@pytest.mark.parametrize("context_aware", ["0", "1"] if sys.version_info >= (3, 14) else ["0"])
def test_threads_that_overlap_leave_the_warnings_on(context_aware):
    out = run_python(PROGRAM, PYTHON_CONTEXT_AWARE_WARNINGS=context_aware)
    assert out.split() == ["other-after", "main-after"]
