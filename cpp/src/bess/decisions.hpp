#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "bess/final_sale.hpp"
#include "bess/level_moves.hpp"
#include "bess/level_pins.hpp"
#include "bess/price_model.hpp"
#include "storvex/decisions.hpp"
#include "support/step_cache.hpp"

namespace storvex::bess {

/// A cap on what is delivered in each day. Dispatch keeps to it. The solver knows it only through
/// the cycle price and the allowance, as it does a cap on the whole horizon.
struct DailyCap {
    std::vector<Index> days;      ///< by step; empty for no cap
    double allowance = HUGE_VAL;  ///< MWh
    bool alone = false;           ///< whether no other cap counts the sale after the last day
};

/// A battery's decisions, as the solver sees them. Positions are levels, and actions are flows,
/// idling first. A flow's reward curve has a piece for each order that goes with it.
///
/// Under a cap on cycles, rewards pay the cycle price on what is delivered and get it back on what
/// is allowed. So the value is the true profit of a policy that just meets the cap.
class BatteryDecisions final : public Decisions {
public:
    /// With `levels` = 0, chooses their number. Those levels, or any with `pinned`, follow the
    /// bends of each step: see LevelPins. Without a terminal price, what is left is sold.
    BatteryDecisions(std::shared_ptr<const Asset> asset, std::shared_ptr<const PriceModel> prices,
                     std::size_t horizon, std::size_t levels, std::optional<double> terminal_price,
                     bool pinned = false, DailyCap daily_cap = {});

    std::size_t positions() const override { return levels_.size(); }
    std::size_t factors() const override { return prices_->factors(); }
    std::size_t horizon() const override { return horizon_; }
    Stage stage(std::size_t step) const override;
    Stage banded_stage(std::size_t step) const override;

    const Asset& asset() const { return *asset_; }
    const PriceModel& prices() const { return *prices_; }

    const DailyCap& daily_cap() const { return daily_cap_; }

    /// The levels with which a step starts. Those of step 0 are evenly spaced.
    Levels levels(std::size_t step = 0) const { return levels_.pinned(pins_[step]); }

    /// About how many flows a level offers, at most.
    double flow_count() const;

    /// Whether every flow that is tried from a level ends on one, so that no move is random.
    bool stays_on_levels() const;

    /// What a level is worth at the end, by the price that follows, less the cycle price.
    Line final_reward(double level) const;

    /// The MWh that the sale at the end delivers, as far as a cap counts them.
    double final_delivery(double level) const;

    /// The level at which that worth bends. Above it, energy cannot be sold.
    double final_bend() const { return asset_->min_level + std::min(sale_.most, asset_->span()); }

private:
    /// What a step adds to the rewards of each position. Empty for nothing.
    std::vector<double> bonus(std::size_t step) const;

    std::shared_ptr<const Asset> asset_;
    std::shared_ptr<const PriceModel> prices_;
    std::size_t horizon_;
    Levels levels_;
    DailyCap daily_cap_;
    bool sale_counts_;  ///< whether what is left is sold, and pays the cycle price
    FinalSale sale_;
    LevelPins pins_;
    bool straight_ = true, level_costs_ = false;  ///< in every step, and in any
    StepCache<ListedMoves> listed_;
    StepCache<BandedMoves> banded_;
    std::vector<double> signals_;  ///< the price, as BandedMoves take it: [step][1 + k]

    mutable std::once_flag breaches_found_;
    mutable std::vector<double> breaches_;  ///< by position: the cost of those that it cannot avoid
};

}  // namespace storvex::bess
