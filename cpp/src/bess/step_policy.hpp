#pragma once

#include "bess/choices.hpp"
#include "bess/decisions.hpp"
#include "hermite/hermite.hpp"
#include "storvex/solution.hpp"

namespace storvex::bess {

/// One solution's policy in one step, at true levels. The battery and the solution must outlive it.
class StepPolicy {
public:
    /// `hermite` is the solution's scheme, or null if it has another. Unless `metered` is null, it
    /// takes the place of the load and generation that the solution planned for in this step.
    StepPolicy(const BatteryDecisions& battery, Continuation continuation, const Hermite* hermite,
               std::size_t step, const Metered* metered)
        : physics(metered ? Step(battery.asset(), step, *metered) : Step(battery.asset(), step)),
          battery_(battery),
          hermite_(hermite),
          step_(step),
          levels_(battery.levels(step + 1)),
          continuation_(std::move(continuation)) {}

    /// Returns work(the Choices at a state).
    template <class Work>
    auto at(const double* state, Work work) const {
        const auto with = [&](const auto& later) {
            return work(Choices(battery_.asset(), physics, levels_, later));
        };
        // A decision reads few levels, so with few factors each is interpolated when it is read.
        if (hermite_ && battery_.factors() == 1) {
            return with(hermite_->interpolant<1>(step_, continuation_.table(), state));
        }
        if (hermite_ && battery_.factors() == 2) {
            return with(hermite_->interpolant<2>(step_, continuation_.table(), state));
        }
        const Scratch values(levels_.size());
        continuation_.evaluate(state, 0, levels_.size(), values.get());
        return with(Listed{values.get()});
    }

    const Step physics;

private:
    const BatteryDecisions& battery_;
    const Hermite* hermite_;
    std::size_t step_;
    Levels levels_;
    Continuation continuation_;
};

}  // namespace storvex::bess
