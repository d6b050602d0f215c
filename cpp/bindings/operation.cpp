#include "bindings.hpp"
#include "operation/day_policy.hpp"
#include "operation/filters.hpp"
#include "operation/scenario_rule.hpp"
#include "storvex/errors.hpp"

namespace storvex::bindings {

namespace {

using namespace operation;

Tracker make_tracker(const Array<>& baseline, const Array<>& shift, const Array<>& size,
                     const Array<>& slope, double mean, bool late, const Array<>& weights,
                     const Array<>& decays, double limit, double growth, double lasting, double z,
                     const Array<>& averages) {
    require(shift.size() == baseline.size() && size.size() == baseline.size() &&
                (slope.size() == 1 || slope.size() == 4) && decays.size() == weights.size() &&
                averages.size() == weights.size(),
            "The parts of a tracker do not fit each other.");
    return {to_vector(baseline),
            to_vector(shift),
            to_vector(size),
            to_vector(slope),
            mean,
            late,
            to_vector(weights),
            to_vector(decays),
            limit,
            growth,
            lasting,
            {0, z, to_vector(averages)}};
}

py::tuple signals(const Tracker& tracker, const Array<>& prices) {
    Tracker::Signals all = tracker.signals(prices.data(), std::size_t(prices.size()));
    return py::make_tuple(to_array(std::move(all.prices)), to_array(std::move(all.drifts)),
                          to_array(std::move(all.states)));
}

py::tuple arrays_of(DayPolicy::Run run) {
    return py::make_tuple(to_array(std::move(run.schedule.fields)),
                          to_array(std::move(run.prices)));
}

/// `given` has a policy, its first step and its idle steps for each stretch.
py::list run_stretches(const py::list& given, double level, py::handle progress) {
    std::vector<Stretch> stretches;
    for (const py::handle item : given) {
        const auto parts = item.cast<py::tuple>();
        stretches.push_back({parts[0].cast<const DayPolicy&>(), parts[1].cast<std::size_t>(),
                             to_vector(parts[2].cast<Array<bool>>())});
    }
    py::list runs;
    for (DayPolicy::Run& run : released(1, progress, [&](Control& control) {
             return run_in_turn(std::move(stretches), level, control);
         })) {
        runs.append(arrays_of(std::move(run)));
    }
    return runs;
}

/// pybind11 would take a std::function for a Python callable.
struct HeldRule {
    Rule rule;
};

void register_filters(py::module_& module) {
    module.def("softened", [](const Array<>& values, const Array<>& limits) {
        require(values.size() == limits.size(), "Give a limit for each value.");
        return to_array(softened(values.data(), limits.data(), std::size_t(values.size())));
    });
    module.def("robust_averages",
               [](double first, const Array<>& values, const Array<>& limits, double decay) {
                   require(values.size() == limits.size(), "Give a limit for each value.");
                   return to_array(robust_averages(first, values.data(), limits.data(),
                                                   std::size_t(values.size()), decay));
               });
    module.def("decayed_sums", [](const Array<>& first, const Array<>& rows, double decay) {
        require(first.size() > 0 && rows.size() % first.size() == 0, "The rows differ in width.");
        const auto count = std::size_t(rows.size() / first.size());
        return to_array(decayed_sums(to_vector(first), rows.data(), count, decay));
    });
    module.def("blurred_rows", [](const Array<>& rows, const Array<>& kernel) {
        require(rows.ndim() == 2 && kernel.size() > 0 && kernel.size() <= rows.shape(1),
                "The kernel must fit in a row.");
        return to_array(blurred_rows(rows.data(), std::size_t(rows.shape(0)),
                                     std::size_t(rows.shape(1)), to_vector(kernel)));
    });
}

void register_scenarios(py::module_& module) {
    py::class_<SiteScenarios, std::shared_ptr<SiteScenarios>>(module, "SiteScenarios")
        .def(py::init([](const Array<>& load, const Array<>& generation, const Array<>& priors,
                         std::size_t lead, double hours) {
            return SiteScenarios(to_vector(load), to_vector(generation), to_vector(priors), lead,
                                 hours);
        }))
        .def("measure", [](SiteScenarios& site, std::size_t place, const Array<>& load,
                           const Array<>& generation) {
            require(load.size() == generation.size(), "The measurements differ in length.");
            for (py::ssize_t i = 0; i < load.size(); ++i) {
                site.measure(place++, {load.data()[i], generation.data()[i]});
            }
        });
    module.def(
        "scenario_rule",
        [](std::shared_ptr<bess::Asset> asset, std::shared_ptr<SiteScenarios> site,
           const Array<>& prices, std::size_t levels, bool sells,
           std::shared_ptr<bess::BatteryDecisions> battery, std::shared_ptr<Solution> solution) {
            const ScenarioPlan plan{asset, site, to_vector(prices), levels, sells};
            return HeldRule{without_gil([&] {
                return solution ? scenario_rule(plan, battery, solution) : scenario_rule(plan);
            })};
        });
}

}  // namespace

void register_operation(py::module_& parent) {
    py::module_ module = parent.def_submodule("operation");
    register_filters(module);

    py::class_<Tracker, std::shared_ptr<Tracker>>(module, "Tracker")
        .def(py::init(&make_tracker))
        .def("signals", &signals)
        .def("shortened", &Tracker::shortened)
        .def("steady", &Tracker::steady)
        .def("expected", [](const Tracker& tracker, const Array<>& prices) {
            require(std::size_t(prices.size()) <= tracker.steps(), "There are too many prices.");
            return to_array(tracker.expected(prices.data(), std::size_t(prices.size())));
        });

    py::class_<HeldRule>(module, "Rule");
    module.def("policy_rule", [](std::shared_ptr<bess::BatteryDecisions> battery,
                                 std::shared_ptr<Solution> solution) {
        return HeldRule{policy_rule(std::make_shared<bess::DispatchPolicy>(battery, solution))};
    });
    module.def("plan_rule",
               [](std::shared_ptr<bess::Asset> asset, const Array<>& prices, double worth) {
                   const std::vector<double> known = to_vector(prices);
                   return HeldRule{without_gil([&] { return plan_rule(asset, known, worth); })};
               });
    module.def("solving_rule", [](std::shared_ptr<bess::BatteryDecisions> battery,
                                  const Problem& problem, const Lattice& lattice) {
        return HeldRule{solving_rule(battery, problem, lattice)};
    });
    module.def("replanning_rule", [](std::shared_ptr<bess::BatteryDecisions> battery,
                                     std::shared_ptr<Tracker> tracker, const Array<>& prices) {
        return HeldRule{replanning_rule(battery, tracker, to_vector(prices))};
    });
    module.def("schedule_rule",
               [](const Array<>& flows) { return HeldRule{schedule_rule(to_vector(flows))}; });

    register_scenarios(module);

    py::class_<DayPolicy>(module, "DayPolicy")
        .def(py::init([](std::shared_ptr<bess::Asset> asset, const HeldRule& held,
                         std::shared_ptr<Tracker> tracker, const Array<>& assumed,
                         std::shared_ptr<SiteScenarios> site) {
                 return DayPolicy(asset, held.rule, tracker, to_vector(assumed), site);
             }),
             py::arg(), py::arg(), py::arg(), py::arg(), py::arg("site") = py::none())
        .def("observe",
             [](DayPolicy& policy, std::size_t first, const Array<>& prices) {
                 for (py::ssize_t i = 0; i < prices.size(); ++i) {
                     policy.observe(first++, prices.data()[i]);
                 }
             })
        .def("decide",
             [](DayPolicy& policy, std::size_t step, double level, double price, bool idle,
                double allowance) {
                 policy.observe(step, price);
                 const auto [made, known] = policy.decide(step, level, idle, allowance);
                 return py::make_tuple(made.charge, made.discharge, made.margin, made.level,
                                       made.curtailment, made.cash, known);
             })
        .def("run", [](DayPolicy& policy, std::size_t first, double level, const Array<bool>& idle,
                       double allowance) {
            const std::vector<bool> gaps = to_vector(idle);
            return arrays_of(
                without_gil([&] { return policy.run(first, level, gaps, allowance); }));
        });
    module.def("run_in_turn", run_stretches);
}

}  // namespace storvex::bindings
