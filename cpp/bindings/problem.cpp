#include "storvex/problem.hpp"

#include <algorithm>

#include "bindings.hpp"
#include "storvex/errors.hpp"
#include "storvex/paths.hpp"

namespace storvex::bindings {
namespace {

/// Curves from function(step, states, with_gradients) -> (values, gradients).
Curves function_curves(std::size_t curves, std::size_t factors, py::object function) {
    // The core copies and drops the function without the GIL.
    const std::shared_ptr<py::object> held(new py::object(std::move(function)),
                                           [](py::object* p) { with_gil([&] { delete p; }); });
    const auto call = [=](std::size_t step, const double* states, std::size_t count, double* values,
                          double* gradients) {
        with_gil([&] {
            const py::tuple results =
                (*held)(step, Array<>({count, factors}, states), bool(gradients));
            const auto copy = [](const Array<>& from, std::size_t size, double* to) {
                require(std::size_t(from.size()) == size,
                        "A reward function gave the wrong shape.");
                std::copy_n(from.data(), size, to);
            };
            copy(results[0].cast<Array<>>(), count * curves, values);
            if (gradients) copy(results[1].cast<Array<>>(), count * curves * factors, gradients);
        });
    };
    return {curves, 1, {}, call};
}

/// `transitions` holds next positions (P, A) or probabilities (P, A, P). A negative curve forbids.
std::shared_ptr<Moves> make_moves(const Array<>& transitions, const Array<std::int64_t>& curve_of,
                                  std::size_t curves) {
    require(curve_of.ndim() == 2, "curve_of must have shape (P, A).");
    const auto positions = std::size_t(curve_of.shape(0)), actions = std::size_t(curve_of.shape(1));
    const std::size_t width = transitions.ndim() == 3 ? positions : 1;
    require(std::size_t(transitions.size()) == positions * actions * width,
            "transitions must have shape (P, A) or (P, A, P).");
    const auto describe = [&](std::size_t position, std::size_t action, Action& out) {
        const std::size_t pair = position * actions + action;
        if (curve_of.data()[pair] < 0) return;
        out.curve = Index(curve_of.data()[pair]);
        const double* row = transitions.data() + pair * width;
        if (transitions.ndim() != 3) return out.outcomes.push_back({Index(*row), 1});
        for (Index to = 0; to < positions; ++to) out.outcomes.push_back({to, row[to]});
    };
    return std::make_shared<Moves>(positions, actions, curves, describe);
}

}  // namespace

void register_problem(py::module_& module) {
    py::class_<Dynamics, std::shared_ptr<Dynamics>>(module, "Dynamics")
        .def("simulate",
             [](const Dynamics& dynamics, const std::vector<double>& start, std::size_t horizon,
                std::size_t paths, std::uint64_t seed, int threads) {
                 return to_array(released(threads, py::none(), [&](Control& control) {
                     return simulate_states(dynamics, start, horizon, paths, seed, control);
                 }));
             });
    module.def("linear",
               [](std::size_t factors, std::size_t shock_size, const Array<>& mu,
                  const Array<>& phi, const Array<>& loadings, const Array<>& outcomes,
                  const Array<>& weights) -> std::shared_ptr<Dynamics> {
                   return std::make_shared<Linear>(factors, shock_size, to_vector(mu),
                                                   to_vector(phi), to_vector(loadings),
                                                   to_vector(outcomes), to_vector(weights));
               });
    module.def("geometric",
               [](std::size_t factors, const Array<>& mu,
                  const Array<>& loadings) -> std::shared_ptr<Dynamics> {
                   return std::make_shared<Linear>(
                       Linear::geometric(factors, to_vector(mu), to_vector(loadings)));
               });
    module.def("sampled",
               [](std::size_t factors, const Array<>& matrices,
                  const Array<>& weights) -> std::shared_ptr<Dynamics> {
                   return std::make_shared<Sampled>(factors, to_vector(matrices),
                                                    to_vector(weights));
               });

    py::class_<Moves, std::shared_ptr<Moves>>(module, "Moves").def(py::init(&make_moves));
    py::class_<Curves>(module, "Curves")
        .def_static("of_function", function_curves)
        .def_static("of_table", [](std::size_t count, std::size_t pieces, const Array<>& table) {
            return Curves{count, pieces, to_vector(table), {}};
        });
    py::class_<Decisions, std::shared_ptr<Decisions>>(module, "Decisions")
        .def_property_readonly("positions", &Decisions::positions);
    module.def("tables",
               [](std::size_t horizon, std::size_t factors,
                  const std::vector<std::shared_ptr<Moves>>& moves, const Curves& reward,
                  const Array<Index>& scrap_of, const Curves& scrap) -> std::shared_ptr<Decisions> {
                   return std::make_shared<Tables>(
                       horizon, factors,
                       std::vector<std::shared_ptr<const Moves>>(moves.begin(), moves.end()),
                       reward, to_vector(scrap_of), scrap);
               });
    py::class_<Problem, std::shared_ptr<Problem>>(module, "Problem")
        .def(py::init<std::shared_ptr<Dynamics>, std::shared_ptr<Decisions>, std::vector<double>,
                      double>());
}

}  // namespace storvex::bindings
