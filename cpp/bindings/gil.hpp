#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <exception>
#include <thread>

namespace storvex::bindings {

/// Before Python 3.14, a daemon thread that asks for the GIL while the interpreter shuts down is
/// ended by unwinding its stack, which aborts the process in OpenMP or in a destructor. This runs
/// `work`, and parks the thread if that happens, as later versions do.
template <class Work>
void park_at_shutdown(Work work) {
    struct Guard {
        int exceptions = std::uncaught_exceptions();
        bool done = false;
        ~Guard() {
            while (!done && std::uncaught_exceptions() == exceptions) {
                std::this_thread::sleep_for(std::chrono::hours(1));
            }
        }
    } guard;
    work();
    guard.done = true;
}

template <class Work>
void with_gil(Work work) {
    struct Held {
        PyGILState_STATE state{};
        Held() {
            park_at_shutdown([&] { state = PyGILState_Ensure(); });
        }
        ~Held() { PyGILState_Release(state); }
    } held;
    park_at_shutdown(work);
}

template <class Work>
auto without_gil(Work work) {
    struct Released {
        PyThreadState* thread = PyEval_SaveThread();
        ~Released() {
            park_at_shutdown([&] { PyEval_RestoreThread(thread); });
        }
    } released;
    return work();
}

}  // namespace storvex::bindings
