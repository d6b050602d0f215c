#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "bess/level_moves.hpp"
#include "bess/step.hpp"

namespace storvex::bess {

/// One step's best reward at a known price, as a function of the MWh stored, without a retailer.
/// It is straight between its knots, which run from the fullest discharge through idling to the
/// fullest charge.
class TradeCurve {
public:
    struct Knot {
        double flow, stored, reward;
    };

    /// The asset must outlive it.
    explicit TradeCurve(const Asset& asset)
        : asset_(asset), last_distinct_(asset.last_distinct_step()) {}

    /// Returns the physics of a step, valid until the next turn. It is free for a step like the
    /// last.
    const Step& turn_to(std::size_t step);

    /// Makes it that step's curve at a price. At a price of NaN, idling is the only knot.
    void assign(double price);

    /// By how much two costs near `cost` may differ and still count as the same.
    static double rounding(double cost) { return 1e-9 * std::abs(cost); }

    /// False where it would pay to charge and discharge, or to import and export, at once.
    bool concave() const {
        for (std::size_t j = 1; j < costs.size(); ++j) {
            if (costs[j] < costs[j - 1] - rounding(costs[j])) return false;
        }
        return true;
    }

    std::vector<Knot> knots;
    std::vector<double> costs;  ///< of a stored MWh, from each knot to the next

private:
    /// Adds the flows at which one order overtakes another.
    void add_switches(double price);

    void add_knot(const Knot& knot);

    const Asset& asset_;
    std::size_t last_distinct_, turn_ = 0;
    std::optional<Step> step_;
    KnotRewards own_;  ///< without flows until the step's curve is first wanted
    std::vector<double> flows_;
};

}  // namespace storvex::bess
