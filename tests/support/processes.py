"""Work in a process of its own, with limits on its time and memory."""

import multiprocessing
import resource
import traceback

MEMORY_CAP = 6 * 2**30


def isolated(function, *arguments, timeout=1800):
    """Return ``function(*arguments)`` from a child with a memory cap; None if time runs out."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def child():
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
        try:
            sender.send((True, function(*arguments)))
        except Exception:
            sender.send((False, traceback.format_exc()))

    process = context.Process(target=child)
    process.start()
    sender.close()
    try:
        if not receiver.poll(timeout):
            return None
        succeeded, value = receiver.recv()
    finally:
        process.kill()
        process.join()
    if not succeeded:
        raise RuntimeError(value)
    return value
