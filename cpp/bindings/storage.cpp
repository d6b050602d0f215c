#include <cmath>
#include <optional>

#include "bindings.hpp"
#include "storage/planner.hpp"
#include "storage/policy.hpp"
#include "storage/replan.hpp"
#include "storvex/errors.hpp"

namespace storvex::bindings {

namespace {

using namespace storage;
using States = std::optional<Array<>>;

/// An Asset from numbers and arrays by name. One that is absent keeps its default.
std::shared_ptr<Asset> read_asset(const py::dict& terms) {
    auto asset = std::make_shared<Asset>();
    const auto numbers = [&](const char* name, std::vector<double>& to) {
        if (!terms.contains(name)) return;
        const py::object value = terms[name];
        to = PyFloat_Check(value.ptr()) ? std::vector{value.cast<double>()}
                                        : to_vector(value.cast<Array<>>());
        require(!to.empty(), name, " is empty.");
    };
    const auto number = [&](const char* name, double& to) {
        if (terms.contains(name)) to = terms[name].cast<double>();
    };
    const auto taper = [&](const char* name, Piecewise& to) {
        std::vector<double> pairs;
        numbers(name, pairs);
        for (std::size_t i = 1; i < pairs.size(); i += 2)
            to.points.push_back({pairs[i - 1], pairs[i]});
    };
#define NUMBER(name) number(#name, asset->name)
#define SERIES(name) numbers(#name, asset->name.numbers)
    NUMBER(hours), NUMBER(capacity), NUMBER(min_level), NUMBER(retention);
    NUMBER(charge_power), NUMBER(discharge_power);
    NUMBER(charge_efficiency), NUMBER(discharge_efficiency);
    NUMBER(wear_cost), NUMBER(deep_cost), NUMBER(deep_steepness);
    NUMBER(cycle_price), NUMBER(allowance), NUMBER(shortage_slope), NUMBER(surplus_slope);
    SERIES(import_fee), SERIES(export_fee), SERIES(import_limit), SERIES(export_limit);
    SERIES(generation), SERIES(availability), SERIES(target_level), SERIES(shortfall_price);
    SERIES(forecast_error), SERIES(forecast_bias), SERIES(shortage_price), SERIES(surplus_price);
#undef NUMBER
#undef SERIES
    numbers("margins", asset->margins);
    taper("charge_taper", asset->charge_taper);
    taper("discharge_taper", asset->discharge_taper);
    return asset;
}

bool allows(const Store& store, std::size_t step, double level) {
    return step < store.horizon() && level >= store.asset().min_level &&
           level <= store.asset().capacity;
}

/// The states that go with `count` prices, or null.
const double* read_states(const Store& store, const States& states, std::size_t count) {
    require(!states || std::size_t(states->size()) == count * store.factors(),
            "The states do not fit the prices.");
    return states ? states->data() : nullptr;
}

Stretch read_stretch(const Store& store, std::size_t step, const std::vector<double>& levels,
                     const Array<>& prices, const States& states) {
    const auto count = std::size_t(prices.size());
    require(!levels.empty() && count % levels.size() == 0, "The levels do not fit the prices.");
    const std::size_t steps = count / levels.size();
    for (const double level : levels) {
        require(allows(store, step, level) && steps <= store.horizon() - step,
                "A step or a level is out of range.");
    }
    return {step, levels.size(), steps, prices.data(), read_states(store, states, count)};
}

const double* read_point(const Store& store, std::size_t step, double level, const States& state) {
    require(allows(store, step, level), "The step or the level is out of range.");
    return read_states(store, state, 1);
}

/// A Python float or int as a number, and anything else as NaN.
double plain_number(PyObject* object) {
    if (PyFloat_Check(object)) return PyFloat_AS_DOUBLE(object);
    int overflow = !PyLong_CheckExact(object);
    const long long whole = overflow ? 0 : PyLong_AsLongLongAndOverflow(object, &overflow);
    return overflow ? std::nan("") : double(whole);
}

/// Policy::decide for arguments that are plain and valid. For all others it returns None, and
/// leaves it to Python to convert them or to say what is wrong.
py::object decide(const Policy& policy, py::handle step, py::handle level, py::handle price,
                  py::handle state) {
    const Store& store = policy.store();
    const double t = PyLong_CheckExact(step.ptr()) ? plain_number(step.ptr()) : -1;
    const double stored = plain_number(level.ptr()), paid = plain_number(price.ptr());
    if (!(t >= 0 && allows(store, std::size_t(t), stored) && std::isfinite(paid)))
        return py::none();
    const double* factors = nullptr;
    if (!state.is_none()) {
        if (!py::isinstance<Array<>>(state)) return py::none();
        const auto array = py::reinterpret_borrow<Array<>>(state);
        if (array.ndim() != 1 || std::size_t(array.size()) != store.factors()) return py::none();
        factors = array.data();
        const bool geometric = store.prices().geometric();
        const auto valid = [&](double x) { return std::isfinite(x) && (x > 0 || !geometric); };
        if (!std::all_of(factors, factors + array.size(), valid)) return py::none();
    }
    const Decision made = policy.decide(std::size_t(t), stored, paid, factors);
    return py::make_tuple(made.charge, made.discharge, made.margin, made.level, made.curtailment,
                          made.cash);
}

template <class Work>
py::array_t<double> scheduled(int threads, Work work) {
    return to_array(std::move(released(threads, py::none(), work).fields));
}

}  // namespace

void register_storage(py::module_& parent) {
    py::module_ module = parent.def_submodule("storage");

    py::class_<Asset, std::shared_ptr<Asset>>(module, "Asset").def(py::init(&read_asset));

    py::class_<Prices, std::shared_ptr<Prices>>(module, "Prices")
        .def(py::init([](std::shared_ptr<Dynamics> dynamics, const Array<>& start,
                         const Array<>& shift, const Array<>& scale) {
            return Prices(dynamics, to_vector(start), to_vector(shift), to_vector(scale));
        }))
        .def("moments", [](const Prices& prices, std::size_t steps) {
            const Filter unseen(prices, steps, steps);
            std::vector<double> means, deviations;
            for (std::size_t t = 0; t < steps; ++t) {
                means.push_back(prices(t, unseen.mean(t)));
                deviations.push_back(unseen.deviation(t));
            }
            return py::make_tuple(to_array(std::move(means)), to_array(std::move(deviations)));
        });

    py::class_<Store, Decisions, std::shared_ptr<Store>>(module, "Store")
        .def(py::init<std::shared_ptr<Asset>, std::shared_ptr<Prices>, std::size_t, std::size_t,
                      std::optional<double>>(),
             py::arg("asset").none(false), py::arg("prices").none(false), py::arg("horizon"),
             py::arg("levels"), py::arg("terminal_price"))
        .def("levels", [](const Store& store) {
            std::vector<double> levels(store.positions());
            for (std::size_t p = 0; p < levels.size(); ++p) levels[p] = store.levels()[p];
            return to_array(std::move(levels));
        });

    py::class_<Policy>(module, "Policy")
        .def(py::init<std::shared_ptr<Store>, std::shared_ptr<Solution>>(),
             py::arg("store").none(false), py::arg("solution").none(false))
        .def("decide", &decide)
        .def("run",
             [](const Policy& policy, std::size_t step, const Array<>& levels,
                const Array<>& prices, const States& states, int threads) {
                 const std::vector<double> first = to_vector(levels);
                 const Stretch stretch = read_stretch(policy.store(), step, first, prices, states);
                 return scheduled(threads, [&](Control& control) {
                     return policy.run(stretch, first, control);
                 });
             })
        .def("offers",
             [](const Policy& policy, std::size_t step, double level, const Array<>& prices,
                const States& state) {
                 const double* factors = read_point(policy.store(), step, level, state);
                 return to_array(released(1, py::none(), [&](Control& control) {
                     return policy.offers(step, level, to_vector(prices), factors, control);
                 }));
             })
        .def("price_range",
             [](const Policy& policy, std::size_t step) {
                 require(step < policy.store().horizon(), "The step is out of range.");
                 const Range range = policy.price_range(step);
                 return std::pair{range.low, range.high};
             })
        .def("marginal_value", [](const Policy& policy, std::size_t step, double level,
                                  double price, const States& state) {
            const double* factors = read_point(policy.store(), step, level, state);
            return policy.marginal_value(step, level, price, factors);
        });

    module.def("plan", [](const Asset& asset, const Array<>& prices, double level, double worth) {
        return scheduled(1, [&](Control& control) {
            return plan(asset, to_vector(prices), level, worth, control);
        });
    });
    module.def("replan", [](const Store& store, std::size_t step, double level,
                            const Array<>& prices, const States& states) {
        const Stretch stretch = read_stretch(store, step, {level}, prices, states);
        return scheduled(1,
                         [&](Control& control) { return replan(store, stretch, level, control); });
    });
    module.def("settle", [](const Asset& asset, const Array<>& prices, double level,
                            const Array<>& flows, const Array<>& margins, const Array<>& cuts) {
        return to_array(settle(asset, to_vector(prices), level, to_vector(flows),
                               to_vector(margins), to_vector(cuts))
                            .fields);
    });
}

}  // namespace storvex::bindings
