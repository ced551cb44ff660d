"""A time limit for computer algebra, which can be slow without bound on a small input."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Raise TimeoutError once the time is up. Unlike a signal, this works in any thread and OS."""

    class Expired(BaseException):
        """Not an Exception, which sympy would swallow; a new class, so that deadlines nest."""

    thread = ctypes.c_ulong(threading.get_ident())
    timer = threading.Timer(
        seconds, ctypes.pythonapi.PyThreadState_SetAsyncExc, (thread, ctypes.py_object(Expired))
    )
    timer.daemon = True
    try:
        try:
            timer.start()
            yield
        finally:
            timer.cancel()
            timer.join()
    except Expired:
        raise TimeoutError from None
