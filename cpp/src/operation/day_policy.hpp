#pragma once

#include <memory>
#include <vector>

#include "bess/schedule.hpp"
#include "operation/rules.hpp"
#include "operation/site_scenarios.hpp"
#include "operation/tracker.hpp"

namespace storvex::operation {

/// How a battery is run from one solve to the next: a rule, and all that stands between its flow
/// and a decision. An operator asks it a step at a time, and a backtest a day at a time.
///
/// An *allowance* is the MWh that a cap on cycles still lets the battery deliver.
class DayPolicy {
public:
    /// Decisions go by the tracker's signal, or without one by `assumed` prices, one a step. With
    /// `site`, they go by its load and generation in place of the asset's.
    DayPolicy(std::shared_ptr<const bess::Asset> asset, Rule rule,
              std::shared_ptr<const Tracker> tracker, std::vector<double> assumed,
              std::shared_ptr<SiteScenarios> site = nullptr);

    std::size_t steps() const { return prices_.size(); }

    /// Notes a step's price, which may come late or correct an earlier one.
    void observe(std::size_t step, double price);

    struct Result {
        bess::Decision decision;
        double price;  ///< that it went by; NaN if the battery stood idle for lack of a market
    };

    /// A level outside its range is steered back, as fast as the power allows.
    Result decide(std::size_t step, double level, bool idle, double allowance);

    struct Run {
        bess::Schedule schedule;
        std::vector<double> prices;  ///< that the decisions went by
        double level;                ///< at the end
    };

    /// The decisions from step `first` on, one for each of `idle`, each from the level of the last.
    Run run(std::size_t first, double level, const std::vector<bool>& idle, double allowance);

private:
    Signal signal(std::size_t step);

    std::shared_ptr<const bess::Asset> asset_;
    Rule rule_;
    std::shared_ptr<const Tracker> tracker_;
    std::shared_ptr<SiteScenarios> site_;
    Tracker::State state_{};
    std::vector<double> assumed_, prices_;
};

/// A policy and its steps from `first` on, one for each of `idle`.
struct Stretch {
    DayPolicy policy;
    std::size_t first;
    std::vector<bool> idle;
};

/// Runs each stretch from the level that the one before it ends on, without a cap. What a rule has
/// solved is let go after its stretch.
std::vector<DayPolicy::Run> run_in_turn(std::vector<Stretch> stretches, double level,
                                        Control& control);

}  // namespace storvex::operation
