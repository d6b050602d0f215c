#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "bess/dispatcher.hpp"
#include "operation/tracker.hpp"

namespace storvex::operation {

/// Gives the MW into the battery for a step, a level within its range, and what is known.
using Rule = std::function<double(std::size_t, double, const Signal&)>;

/// The policy of a solved model. It is asked about the price less the drift, which comes close to
/// solving anew in each step.
Rule policy_rule(std::shared_ptr<const bess::DispatchPolicy> dispatcher);

/// The best flow from any level, for prices that are taken as certain. NaN is a gap.
Rule plan_rule(std::shared_ptr<const bess::Asset> asset, const std::vector<double>& prices,
               double terminal_price);

/// Flows that were fixed in advance.
Rule schedule_rule(std::vector<double> flows);

// The next two do their work when they are first asked, and so does each copy that is made before.

/// As policy_rule, for the battery's problem on a lattice.
Rule solving_rule(std::shared_ptr<const bess::BatteryDecisions> battery, Problem problem,
                  Lattice lattice);

/// The flows of bess::replan along the tracker's signals of `prices`, from the step and the level
/// at which it is first asked.
Rule replanning_rule(std::shared_ptr<const bess::BatteryDecisions> battery,
                     std::shared_ptr<const Tracker> tracker, std::vector<double> prices);

}  // namespace storvex::operation
