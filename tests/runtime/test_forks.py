import os
import pickle

from sage_sparseinterp.runtime.forks import Pool, Reply


def test_a_worker_answers_and_ends_once_nobody_listens():
    pool = Pool(lambda request: pickle.dumps(Reply("done", request.upper())), 2)
    workers = [pool.submit(text, None) for text in (b"a", b"b")]
    replies = {}
    while len(replies) < 2:
        replies |= pool.collect(1)
    assert [replies[worker].result for worker in workers] == [b"A", b"B"]
    for worker in workers:
        worker.connection.close()
        assert os.waitpid(worker.pid, 0)[1] == 0
