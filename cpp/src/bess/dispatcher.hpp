#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "bess/step_policy.hpp"
#include "storvex/solution.hpp"
#include "support/lazy.hpp"

namespace storvex::bess {

/// Market prices from step `first` on, in the caller's memory. A price of NaN is a gap.
struct PricePaths {
    std::size_t first, paths, steps;
    const double* prices;  ///< [path][step]
    const double* states;  ///< [path][step][k], or null to have them filtered from the prices
};

/// A solved battery problem, at true levels and any prices. It is safe on many threads at once.
///
/// Steps must be below the horizon, and levels within the limits. Where `state` is null, it is
/// the one expected given the price alone. `delivered` is the MWh of the day so far, for a daily
/// cap.
class DispatchPolicy {
public:
    DispatchPolicy(std::shared_ptr<const BatteryDecisions> battery,
                   std::shared_ptr<const Solution> solution);

    /// Follows `early` before step `handover`, and `late` from then on. A fraction of a step takes
    /// that share of the early flow, and the rest of the late one. The two must differ in their
    /// cycle price alone. The energy delivered then changes with `handover` without a jump, even at
    /// certain prices, where no one cycle price meets a cap.
    DispatchPolicy(std::shared_ptr<const DispatchPolicy> early, const DispatchPolicy& late,
                   double handover);

    const BatteryDecisions& battery() const { return *battery_; }
    const Solution& solution() const { return *solution_; }

    /// Of no prices: the model's own means and spreads. It is made on first use, since a caller who
    /// gives states never needs it.
    const KalmanFilter& unseen() const;

    /// Gives a solution's continuation in one step.
    using Continuations = std::function<Continuation(const Solution&)>;

    /// The dispatcher in one step, for many decisions. It must not outlive the dispatcher.
    class Turn {
    public:
        Turn(const DispatchPolicy& dispatcher, std::size_t step, const Continuations& continuations,
             const Metered* metered = nullptr);

        const Step& physics() const { return policy_.physics; }
        Decision decide(double level, double price, const double* state, double delivered) const;

        /// What the next step's day has delivered, as far as a daily cap counts it.
        double delivered_after(double delivered, const Decision& made) const {
            return carries_ ? delivered + physics().delivered(made.charge - made.discharge) : 0;
        }

    private:
        StepPolicy policy_;
        std::unique_ptr<const StepPolicy> early_;  ///< in the step of the handover
        double share_, allowance_, hours_;
        bool carries_;  ///< whether a daily cap counts this step and the next together
    };

    /// `metered`, if given, is the load and generation that were measured in the step.
    Decision decide(std::size_t step, double level, double price, const double* state,
                    const Metered* metered = nullptr, double delivered = 0) const;

    /// `levels` has the first level of each path.
    Schedule run(const PricePaths& seen, std::vector<double> levels, Control& control,
                 double delivered = 0) const;

    /// The MW to sell at each of some increasing prices, with `state` moved to fit the price. They
    /// never fall: where the policy's would, these give up the least expected value.
    std::vector<double> offers(std::size_t step, double level, const std::vector<double>& prices,
                               const double* state, const Control& control) const;

    /// Market prices around a step's mean that reach beyond all likely ones, and the costs of
    /// trading.
    Range price_range(std::size_t step) const;

    double marginal_value(std::size_t step, double level, double price, const double* state) const;

private:
    using State = std::array<double, max_factors>;

    /// `state`, or else the step's mean state, moved to fit a price.
    State fitted(std::size_t step, double price, const double* state) const;

    /// Of the solution that has all of a step, or else the end of it.
    StepPolicy policy(std::size_t step, const Continuations& continuations,
                      const Metered* metered = nullptr) const;

    std::shared_ptr<const BatteryDecisions> battery_;
    std::shared_ptr<const Solution> solution_;
    const Hermite* hermite_;
    std::shared_ptr<const DispatchPolicy> early_;
    double handover_ = 0;
    std::shared_ptr<const Lazy<KalmanFilter>> unseen_ = std::make_shared<Lazy<KalmanFilter>>();
    Control serial_{1};
};

}  // namespace storvex::bess
