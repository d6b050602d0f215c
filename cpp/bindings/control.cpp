#include <chrono>

#include "bindings.hpp"
#include "storvex/errors.hpp"
#include "storvex/instructions.hpp"

namespace storvex::bindings {

Control python_control(int threads, py::handle progress) {
    // Taking the GIL can cost a wait for another thread, so it is done at a human pace.
    using Clock = std::chrono::steady_clock;
    constexpr std::chrono::milliseconds pause{40};
    return Control(threads, [=, due = Clock::now() + pause](double done) mutable {
        if (Clock::now() < due) return;
        with_gil([&] {
            if (PyErr_CheckSignals() != 0) throw py::error_already_set();
            if (!progress.is_none()) progress(done);
        });
        due = Clock::now() + pause;
    });
}

void register_control(py::module_& module) {
    py::register_local_exception_translator([](std::exception_ptr thrown) {
        try {
            std::rethrow_exception(thrown);
        } catch (const TooLarge& error) {
            PyErr_SetString(PyExc_MemoryError, error.what());
        }
    });
    module.def("default_threads", default_threads);
    module.def("require_memory", require_memory);
    module.def("instruction_sets", instruction_sets);
    module.def("use_instructions", use_instructions);
}

}  // namespace storvex::bindings
