#include "operation/rules.hpp"

#include <limits>

#include "bess/foresight.hpp"
#include "bess/replan.hpp"

namespace storvex::operation {

using namespace bess;

namespace {

double flow_of(const Decision& decision) { return decision.charge - decision.discharge; }

/// A backward recursion over all steps, with what it refers to.
struct Plan {
    Plan(std::shared_ptr<const Asset> held, const std::vector<double>& known, double terminal_price)
        : asset(std::move(held)),
          prices(known),
          planner(*asset, std::numeric_limits<std::size_t>::max(), control) {
        Piecewise value = planner.linear(terminal_price);
        planner.step_back(prices, 0, prices.size(), value);
    }

    std::shared_ptr<const Asset> asset;
    std::vector<double> prices;
    Control control{1};
    Planner planner;
};

/// The rule that make(step, level) returns when the first flow is wanted.
template <class Make>
Rule deferred(Make make) {
    return [make, rule = Rule()](std::size_t step, double level, const Signal& signal) mutable {
        if (!rule) rule = make(step, level);
        return rule(step, level, signal);
    };
}

}  // namespace

Rule policy_rule(std::shared_ptr<const DispatchPolicy> dispatcher) {
    return [dispatcher](std::size_t step, double level, const Signal& signal) {
        const double price = signal.price - signal.drift;
        return flow_of(dispatcher->decide(step, level, price, signal.state.data()));
    };
}

Rule plan_rule(std::shared_ptr<const Asset> asset, const std::vector<double>& prices,
               double terminal_price) {
    const auto plan = std::make_shared<Plan>(std::move(asset), prices, terminal_price);
    return [plan](std::size_t step, double level, const Signal&) {
        return flow_of(plan->planner.decide(step, level, plan->prices[step]));
    };
}

Rule schedule_rule(std::vector<double> flows) {
    return [fixed = std::move(flows)](std::size_t step, double, const Signal&) {
        return fixed.at(step);
    };
}

Rule solving_rule(std::shared_ptr<const BatteryDecisions> battery, Problem problem,
                  Lattice lattice) {
    return deferred([=](std::size_t, double) {
        Control alone(1);
        const auto solution = std::make_shared<const Solution>(problem, lattice, alone);
        return policy_rule(std::make_shared<const DispatchPolicy>(battery, solution));
    });
}

Rule replanning_rule(std::shared_ptr<const BatteryDecisions> battery,
                     std::shared_ptr<const Tracker> tracker, std::vector<double> prices) {
    require(prices.size() <= battery->horizon() && tracker->factors() == battery->factors(),
            "The prices or the tracker do not fit the battery.");
    return deferred([=](std::size_t first, double level) {
        require(first < prices.size(), "The step is out of range.");
        Tracker::Signals seen = tracker->signals(prices.data(), prices.size());
        for (std::size_t t = first; t < prices.size(); ++t) {
            seen.prices[t] = std::isnan(prices[t]) ? prices[t] : seen.prices[t] - seen.drifts[t];
        }
        const PricePaths path{first, 1, prices.size() - first, &seen.prices[first],
                              &seen.states[first * tracker->factors()]};
        std::vector<double> flows(first);
        for (const Decision& made : replan(*battery, path, level, Control(1)).decisions()) {
            flows.push_back(flow_of(made));
        }
        return schedule_rule(std::move(flows));
    });
}

}  // namespace storvex::operation
