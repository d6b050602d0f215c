#include <cmath>
#include <optional>

#include "bess/dispatcher.hpp"
#include "bess/earnings.hpp"
#include "bess/foresight.hpp"
#include "bess/replan.hpp"
#include "bindings.hpp"
#include "storvex/errors.hpp"

namespace storvex::bindings {

namespace {

using namespace bess;
using States = std::optional<Array<>>;

bool allows(const BatteryDecisions& battery, std::size_t step, double level) {
    return step < battery.horizon() && level >= battery.asset().min_level &&
           level <= battery.asset().capacity;
}

/// The states that go with `count` prices, or null.
const double* read_states(const BatteryDecisions& battery, const States& states,
                          std::size_t count) {
    require(!states || std::size_t(states->size()) == count * battery.factors(),
            "The states do not fit the prices.");
    return states ? states->data() : nullptr;
}

PricePaths read_paths(const BatteryDecisions& battery, std::size_t step,
                      const std::vector<double>& levels, const Array<>& prices,
                      const States& states) {
    const auto count = std::size_t(prices.size());
    require(!levels.empty() && count % levels.size() == 0, "The levels do not fit the prices.");
    const std::size_t steps = count / levels.size();
    for (const double level : levels) {
        require(allows(battery, step, level) && steps <= battery.horizon() - step,
                "A step or a level is out of range.");
    }
    return {step, levels.size(), steps, prices.data(), read_states(battery, states, count)};
}

const double* read_point(const BatteryDecisions& battery, std::size_t step, double level,
                         const States& state) {
    require(allows(battery, step, level), "The step or the level is out of range.");
    return read_states(battery, state, 1);
}

/// A Python float or int as a number, and anything else as NaN.
double plain_number(PyObject* object) {
    if (PyFloat_Check(object)) return PyFloat_AS_DOUBLE(object);
    int overflow = !PyLong_CheckExact(object);
    const long long whole = overflow ? 0 : PyLong_AsLongLongAndOverflow(object, &overflow);
    return overflow ? std::nan("") : double(whole);
}

/// DispatchPolicy::decide for arguments that are plain and valid. For all others it returns None,
/// and leaves it to Python to convert them or to say what is wrong.
py::object decide(const DispatchPolicy& policy, py::handle step, py::handle level, py::handle price,
                  py::handle state, py::handle delivered) {
    const BatteryDecisions& battery = policy.battery();
    const double t = PyLong_CheckExact(step.ptr()) ? plain_number(step.ptr()) : -1;
    const double stored = plain_number(level.ptr()), paid = plain_number(price.ptr());
    if (!(t >= 0 && allows(battery, std::size_t(t), stored) && std::isfinite(paid)))
        return py::none();
    if (delivered.is_none() != battery.daily_cap().days.empty()) return py::none();
    const double today = delivered.is_none() ? 0 : plain_number(delivered.ptr());
    if (!(today >= 0 && std::isfinite(today))) return py::none();
    const double* factors = nullptr;
    if (!state.is_none()) {
        if (!py::isinstance<Array<>>(state)) return py::none();
        const auto array = py::reinterpret_borrow<Array<>>(state);
        if (array.ndim() != 1 || std::size_t(array.size()) != battery.factors()) return py::none();
        factors = array.data();
        const bool geometric = battery.prices().geometric();
        const auto valid = [&](double x) { return std::isfinite(x) && (x > 0 || !geometric); };
        if (!std::all_of(factors, factors + array.size(), valid)) return py::none();
    }
    const Decision made = policy.decide(std::size_t(t), stored, paid, factors, nullptr, today);
    return py::make_tuple(made.charge, made.discharge, made.margin, made.level, made.curtailment,
                          made.cash);
}

/// The same as a bare function of CPython's. pybind11's dispatch would take as long as a decision.
/// It also returns None in place of an error, which the method then raises.
py::object quick_decide(std::shared_ptr<const DispatchPolicy> policy) {
    using Held = std::shared_ptr<const DispatchPolicy>;
    policy->unseen();  // so that the first decision is as quick as the rest
    const auto call =
        +[](PyObject* self, PyObject* const* arguments, Py_ssize_t count) -> PyObject* {
        try {
            const Held& own = *static_cast<Held*>(PyCapsule_GetPointer(self, nullptr));
            if (count != 5) Py_RETURN_NONE;
            return decide(*own, arguments[0], arguments[1], arguments[2], arguments[3],
                          arguments[4])
                .release()
                .ptr();
        } catch (const std::exception&) {
            Py_RETURN_NONE;
        }
    };
    static PyMethodDef method{"decide",
                              reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(call)),
                              METH_FASTCALL, nullptr};
    const py::capsule self(new Held(std::move(policy)),
                           [](void* p) { delete static_cast<Held*>(p); });
    return py::reinterpret_steal<py::object>(PyCFunction_New(&method, self.ptr()));
}

std::vector<double> read_starts(const BatteryDecisions& battery, const Array<>& levels) {
    std::vector<double> starts = to_vector(levels);
    for (const double level : starts)
        require(allows(battery, 0, level), "A level is out of range.");
    return starts;
}

py::array_t<double> flat(const std::vector<Earnings>& sums) {
    std::vector<double> numbers;
    for (const auto& [profit, delivered, martingales] : sums) {
        numbers.insert(numbers.end(), {profit, delivered, martingales[0], martingales[1]});
    }
    return to_array(std::move(numbers));
}

template <class Work>
py::array_t<double> scheduled(int threads, Work work) {
    return to_array(std::move(released(threads, py::none(), work).fields));
}

}  // namespace

void register_bess(py::module_& parent) {
    py::module_ module = parent.def_submodule("bess");

    register_asset(module);

    py::class_<PriceModel, std::shared_ptr<PriceModel>>(module, "PriceModel")
        .def(py::init([](std::shared_ptr<Dynamics> dynamics, const Array<>& start,
                         const Array<>& shift, const Array<>& scale) {
            return PriceModel(dynamics, to_vector(start), to_vector(shift), to_vector(scale));
        }))
        .def("moments", [](const PriceModel& prices, std::size_t steps) {
            const KalmanFilter unseen(prices, steps, steps);
            std::vector<double> means, deviations;
            for (std::size_t t = 0; t < steps; ++t) {
                means.push_back(prices(t, unseen.mean(t)));
                deviations.push_back(unseen.deviation(t));
            }
            return py::make_tuple(to_array(std::move(means)), to_array(std::move(deviations)));
        });

    py::class_<DailyCap>(module, "DailyCap").def(py::init<std::vector<Index>, double, bool>());

    py::class_<BatteryDecisions, Decisions, std::shared_ptr<BatteryDecisions>>(module,
                                                                               "BatteryDecisions")
        .def(py::init<std::shared_ptr<Asset>, std::shared_ptr<PriceModel>, std::size_t, std::size_t,
                      std::optional<double>, bool, DailyCap>(),
             py::arg("asset").none(false), py::arg("prices").none(false), py::arg("horizon"),
             py::arg("levels"), py::arg("terminal_price"), py::arg("pinned") = false,
             py::arg("daily_cap") = DailyCap())
        .def("stays_on_levels", &BatteryDecisions::stays_on_levels)
        .def("idle_earnings",
             [](const BatteryDecisions& battery, const Array<>& levels) {
                 const std::vector<double> starts = read_starts(battery, levels);
                 return flat(released(1, py::none(), [&](Control& control) {
                     return idle_earnings(battery, starts, control);
                 }));
             })
        .def("levels", [](const BatteryDecisions& battery) {
            std::vector<double> levels(battery.positions());
            for (std::size_t p = 0; p < levels.size(); ++p) levels[p] = battery.levels()[p];
            return to_array(std::move(levels));
        });

    py::class_<DispatchPolicy, std::shared_ptr<DispatchPolicy>>(module, "Dispatcher")
        .def(py::init<std::shared_ptr<BatteryDecisions>, std::shared_ptr<Solution>>(),
             py::arg("store").none(false), py::arg("solution").none(false))
        .def(
            "until",
            [](std::shared_ptr<DispatchPolicy> early, double handover, const DispatchPolicy& late) {
                return std::make_shared<DispatchPolicy>(std::move(early), late, handover);
            })
        .def("decide", &decide)
        .def("quick_decide",
             [](std::shared_ptr<DispatchPolicy> policy) { return quick_decide(std::move(policy)); })
        .def("earnings",
             [](const DispatchPolicy& policy, const std::vector<const Solution*>& controls,
                const Array<>& levels, std::size_t paths, std::uint64_t seed,
                std::size_t inner_paths, int threads, py::handle progress) {
                 const std::vector<double> starts = read_starts(policy.battery(), levels);
                 return flat(released(threads, progress, [&](Control& control) {
                     return simulate_earnings(policy, controls, starts, paths, seed, inner_paths,
                                              control);
                 }));
             })
        .def("run",
             [](const DispatchPolicy& policy, std::size_t step, const Array<>& levels,
                const Array<>& prices, const States& states, int threads, double delivered) {
                 const std::vector<double> first = to_vector(levels);
                 const PricePaths seen = read_paths(policy.battery(), step, first, prices, states);
                 return scheduled(threads, [&](Control& control) {
                     return policy.run(seen, first, control, delivered);
                 });
             })
        .def("offers",
             [](const DispatchPolicy& policy, std::size_t step, double level, const Array<>& prices,
                const States& state) {
                 const double* factors = read_point(policy.battery(), step, level, state);
                 return to_array(released(1, py::none(), [&](Control& control) {
                     return policy.offers(step, level, to_vector(prices), factors, control);
                 }));
             })
        .def("price_range",
             [](const DispatchPolicy& policy, std::size_t step) {
                 require(step < policy.battery().horizon(), "The step is out of range.");
                 const Range range = policy.price_range(step);
                 return std::pair{range.low, range.high};
             })
        .def("marginal_value", [](const DispatchPolicy& policy, std::size_t step, double level,
                                  double price, const States& state) {
            const double* factors = read_point(policy.battery(), step, level, state);
            return policy.marginal_value(step, level, price, factors);
        });

    module.def("perfect_foresight",
               [](const Asset& asset, const Array<>& prices, double level, double worth) {
                   return scheduled(1, [&](Control& control) {
                       return perfect_foresight(asset, to_vector(prices), level, worth, control);
                   });
               });
    module.def("replan", [](const BatteryDecisions& battery, std::size_t step, double level,
                            const Array<>& prices, const States& states) {
        const PricePaths seen = read_paths(battery, step, {level}, prices, states);
        return scheduled(1,
                         [&](Control& control) { return replan(battery, seen, level, control); });
    });
    module.def("settle", [](const Asset& asset, const Array<>& prices, double level,
                            const Array<>& flows, const Array<>& margins, const Array<>& cuts) {
        return to_array(settle(asset, to_vector(prices), level, to_vector(flows),
                               to_vector(margins), to_vector(cuts))
                            .fields);
    });
}

}  // namespace storvex::bindings
