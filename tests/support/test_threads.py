import threading

from threadpoolctl import threadpool_info, threadpool_limits

from factormodel.support.threads import numpy_single_threaded, single_threaded


def limits():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_overlapping_calls_stay_on_one_thread_and_give_back_the_callers_limit():
    started, release = threading.Event(), threading.Event()

    @numpy_single_threaded
    def first():
        started.set()
        release.wait(30)

    @single_threaded
    def second(other):
        release.set()
        other.join()
        return limits()

    single_threaded(limits)()
    with threadpool_limits(2, "blas"):
        before, other = limits(), threading.Thread(target=first)
        other.start()
        started.wait(30)
        assert min(second(other)) == 1
        assert limits() == before
