#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <vector>

#include "gil.hpp"
#include "storvex/control.hpp"

namespace storvex::bindings {

namespace py = pybind11;

/// An input array: in C order, and copied only if it is not so already.
template <class Number = double>
using Array = py::array_t<Number, py::array::c_style | py::array::forcecast>;

template <class Number>
std::vector<Number> to_vector(const Array<Number>& array) {
    return std::vector<Number>(array.data(), array.data() + array.size());
}

/// Hands a vector over to NumPy as a flat array, without a copy.
template <class Number>
py::array_t<Number> to_array(std::vector<Number> numbers) {
    auto* held = new std::vector<Number>(std::move(numbers));
    const py::capsule owner(held, [](void* p) { delete static_cast<std::vector<Number>*>(p); });
    return py::array_t<Number>(static_cast<py::ssize_t>(held->size()), held->data(), owner);
}

/// A Control that lets Python handle Ctrl-C, and calls `progress` with the share done unless it is
/// None, many times a second. `progress` must outlive it. It may be used without the GIL.
Control python_control(int threads, py::handle progress = py::none());

/// Returns work(control), run without the GIL.
template <class Work>
auto released(int threads, py::handle progress, Work work) {
    Control control = python_control(threads, progress);
    return without_gil([&] { return work(control); });
}

// Classes are held by std::shared_ptr.
void register_control(py::module_& module);
void register_problem(py::module_& module);
void register_solution(py::module_& module);
void register_bess(py::module_& module);
void register_asset(py::module_& module);

}  // namespace storvex::bindings
