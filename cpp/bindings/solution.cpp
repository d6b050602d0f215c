#include "storvex/solution.hpp"

#include <cstring>
#include <optional>

#include "bindings.hpp"
#include "solver/start_values.hpp"
#include "storvex/bounds.hpp"
#include "storvex/errors.hpp"
#include "storvex/policy.hpp"

namespace storvex::bindings {
namespace {

/// Reads one state if it comes as a number, or as a flat list, tuple or array of k of them.
bool read_state(py::handle state, std::size_t factors, double* out) {
    const auto read = [](PyObject* number, double* to) {
        if (!PyFloat_Check(number) && !PyLong_CheckExact(number)) return false;
        *to = PyFloat_AsDouble(number);
        if (*to != -1 || !PyErr_Occurred()) return true;
        PyErr_Clear();
        return false;
    };
    PyObject* object = state.ptr();
    if (PyList_CheckExact(object) || PyTuple_CheckExact(object)) {
        if (std::size_t(PySequence_Fast_GET_SIZE(object)) != factors) return false;
        for (std::size_t d = 0; d < factors; ++d) {
            if (!read(PySequence_Fast_ITEMS(object)[d], out + d)) return false;
        }
        return true;
    }
    if (factors == 1 && read(object, out)) return true;
    if (Py_TYPE(object) != py::detail::npy_api::get().PyArray_Type_) return false;
    if (!py::isinstance<py::array_t<double>>(state)) return false;
    const auto array = py::reinterpret_borrow<py::array_t<double>>(state);
    if (array.ndim() != 1 || std::size_t(array.size()) != factors) return false;
    const char* bytes = static_cast<const char*>(py::array(array).data());
    for (std::size_t d = 0; d < factors; ++d) {
        std::memcpy(out + d, bytes + py::ssize_t(d) * array.strides(0), sizeof(double));
    }
    return true;
}

std::optional<std::size_t> read_index(py::handle index, std::size_t end) {
    if (PyBool_Check(index.ptr()) || !PyIndex_Check(index.ptr())) return {};
    const py::ssize_t value = PyNumber_AsSsize_t(index.ptr(), nullptr);
    if (value == -1) PyErr_Clear();
    return std::size_t(value) < end ? std::optional(std::size_t(value)) : std::nullopt;
}

/// The quick way to one decision. Empty unless the arguments are plain and in range, and Python
/// then takes the general way, which also words the errors.
std::optional<Decision> decide_plain(const Solution& solution, py::handle t, py::handle position,
                                     py::handle state, std::size_t steps) {
    const auto step = read_index(t, steps),
               from = read_index(position, solution.problem().positions());
    double x[max_factors];
    if (!step || !from || !read_state(state, solution.problem().factors(), x)) return {};
    if (solution.held(*step)) return decide(solution, *step, *from, x);
    return released(0, py::none(),
                    [&](Control& control) { return decide(solution, *step, *from, x, control); });
}

py::tuple decide_many(const Solution& solution, std::size_t step,
                      const std::optional<Array<std::int64_t>>& positions, const Array<>& states,
                      bool with_gradients) {
    const std::size_t count = std::size_t(states.size()) / solution.problem().factors();
    require(!positions || std::size_t(positions->size()) == count,
            "Give a position for each state.");
    const std::int64_t* from = positions ? positions->data() : nullptr;
    Answers out = released(0, py::none(), [&](Control& control) {
        return decide_all(solution, step, from, states.data(), count, with_gradients, control);
    });
    return py::make_tuple(to_array(std::move(out.actions)), to_array(std::move(out.values)),
                          to_array(std::move(out.gradients)));
}

py::tuple run(const Solution& solution, const Array<>& states, const Array<std::int64_t>& starts,
              std::uint64_t seed, int threads, py::handle progress) {
    const auto paths = std::size_t(starts.size());
    const Problem& problem = solution.problem();
    require(std::size_t(states.size()) == paths * (problem.horizon() + 1) * problem.factors(),
            "states must have shape (paths, T + 1, k).");
    Trajectories out = released(threads, progress, [&](Control& control) {
        return run_policy(solution, states.data(), starts.data(), paths, seed, control);
    });
    return py::make_tuple(to_array(std::move(out.positions)), to_array(std::move(out.actions)),
                          to_array(std::move(out.rewards)));
}

py::tuple bounds(const Solution& solution, std::size_t paths, std::uint64_t seed,
                 std::size_t inner_paths, int threads, py::handle progress) {
    const Bounds out = released(threads, progress, [&](Control& control) {
        return find_bounds(solution, paths, seed, control, inner_paths);
    });
    const auto arrays = [](const Estimates& bound) {
        return py::make_tuple(to_array(bound.means), to_array(bound.errors),
                              to_array(bound.kurtoses));
    };
    return py::make_tuple(arrays(out.lower), arrays(out.upper), to_array(out.foretold_errors));
}

}  // namespace

void register_solution(py::module_& module) {
    py::class_<Lattice>(module, "Lattice")
        .def(py::init<std::vector<std::vector<double>>, std::vector<double>>())
        .def_readonly("axes", &Lattice::axes)
        .def_readonly("directions", &Lattice::directions);
    py::class_<Points>(module, "Points")
        .def(py::init([](const Array<>& states, std::size_t neighbours) {
            return Points{to_vector(states), neighbours};
        }))
        .def_property_readonly("states", [](const Points& grid) { return to_array(grid.states); })
        .def_readonly("neighbours", &Points::neighbours);
    py::class_<Paths>(module, "Paths")
        .def(py::init<std::size_t, std::size_t>())
        .def_readonly("count", &Paths::count)
        .def_readonly("ranked", &Paths::ranked);
    module.def("choose_grid", [](const Problem& problem, std::size_t count, int method,
                                 std::size_t neighbours, int threads) {
        return released(threads, py::none(), [&](Control& control) {
            return choose_grid(problem, control, count, Method(method), neighbours);
        });
    });
    module.def("point_count", point_count);

    py::class_<Solution, std::shared_ptr<Solution>>(module, "Solution")
        .def_static("solve",
                    [](const Problem& problem, const Grid& grid, std::size_t memory_limit,
                       int threads, py::handle progress) {
                        return released(threads, progress, [&](Control& control) {
                            return std::make_shared<Solution>(problem, grid, control, memory_limit);
                        });
                    })
        .def_readonly_static("least_memory", &Solution::least_memory)
        .def_static("restore",
                    [](const Problem& problem, const Grid& grid, std::size_t stride,
                       const Array<>& tables) {
                        return std::make_shared<Solution>(problem, grid, stride, tables.data(),
                                                          std::size_t(tables.size()));
                    })
        .def_property_readonly("grid", [](const Solution& solution) { return solution.grid(); })
        .def_property_readonly("points",
                               [](const Solution& solution) {
                                   return point_count(solution.grid(),
                                                      solution.problem().factors());
                               })
        .def_property_readonly("stride", &Solution::stride)
        .def_property_readonly("tables",
                               [](const py::object& self) {
                                   const auto& solution = self.cast<const Solution&>();
                                   return Array<>({solution.table_count(), solution.table_size()},
                                                  solution.tables(), self);
                               })
        .def("states", [](const Solution& solution,
                          std::size_t step) { return to_array(solution.states(step)); })
        .def("action",
             [](const Solution& solution, py::handle t, py::handle position, py::handle state) {
                 const auto found =
                     decide_plain(solution, t, position, state, solution.problem().horizon());
                 return found ? std::optional(found->action) : std::nullopt;
             })
        .def("value",
             [](const Solution& solution, py::handle t, py::handle position, py::handle state) {
                 const auto found =
                     decide_plain(solution, t, position, state, solution.problem().horizon() + 1);
                 return found ? std::optional(found->value) : std::nullopt;
             })
        .def("start_values",
             [](const Solution& solution) {
                 return to_array(released(0, py::none(), [&](Control& control) {
                     return start_values(solution, control);
                 }));
             })
        .def("decide", decide_many)
        .def("run", run)
        .def("bounds", bounds);
}

}  // namespace storvex::bindings
