#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <optional>
#include <vector>

#include "bess/piecewise.hpp"
#include "storvex/bess/step_series.hpp"

namespace storvex::bess {

struct Range {
    double low, high;

    double clamp(double x) const { return std::min(std::max(x, low), high); }
    double distance(double x) const { return std::abs(x - clamp(x)); }

    /// The part of this range that lies in another, or else its one point that is nearest to it.
    Range toward(Range wanted) const { return {clamp(wanted.low), clamp(wanted.high)}; }

    /// The same ends, with the lower one first.
    Range ordered() const { return {std::min(low, high), std::max(low, high)}; }
};

/// What was sold ahead, summed over products. The Python record of this name gives the meanings.
struct Commitments {
    StepSeries up, down, up_energy, down_energy;
    StepSeries drawn_up, drawn_down, activation_income, activation_exposure;
    StepSeries income, breach_cost;
    StepSeries position, deviation_fee;
};

/// A battery at its site and in its market. The names and units are those of the Python records
/// Battery, Site and Retailer, which check the values.
struct Asset {
    double hours = 1;  ///< the length of a step

    double capacity = 1, min_level = 0;
    double charge_power = 0, discharge_power = 0;
    double charge_efficiency = 1, discharge_efficiency = 1;  ///< at full power
    double standby_power = 0;
    double retention = 1;  ///< the share of the level that self-discharge leaves after a step
    double wear_cost = 0;
    double deep_cost = 0, deep_steepness = 0;
    Piecewise charge_taper, discharge_taper;  ///< on level / capacity; without points if none
    double cycle_price = 0;                   ///< added to the wear cost in decisions only
    double allowance = 0;                     ///< the MWh a step that a cap on cycles allows

    /// The MWh stored by the flow, and the reverse. Without points if efficiency is constant.
    Piecewise stored_by_flow, flow_by_stored;

    // last_distinct_step() lists each of these series.
    StepSeries import_fee, export_fee;
    StepSeries import_factor = 1, export_factor = 1;
    StepSeries load, unserved_price;
    StepSeries import_limit = std::numeric_limits<double>::infinity(), export_limit = import_limit;
    StepSeries generation, availability = 1;
    StepSeries target_level, shortfall_price;

    std::vector<double> margins;  ///< increasing; empty without a retailer
    StepSeries forecast_error, forecast_bias;
    StepSeries shortage_price, surplus_price;
    double shortage_slope = 0, surplus_slope = 0;  ///< 1 where the market price is added

    std::optional<Commitments> commitments;

    /// By step, the levels to end on so that all commitments from then on can be kept. See
    /// corridor.hpp. Empty without commitments.
    std::vector<Range> corridor;

    /// Makes efficiency vary in proportion to a curve over the share of power, each way. The
    /// powers, efficiencies and hours must have been set.
    void set_efficiency_curve(const Piecewise& curve);

    /// Whether load can go unserved, or a commitment be broken.
    bool can_fall_short() const;

    /// The first step from which all are alike.
    std::size_t last_distinct_step() const;

    bool curved() const { return !stored_by_flow.points.empty(); }
    double span() const { return capacity - min_level; }
    bool tapers() const { return !charge_taper.points.empty() || !discharge_taper.points.empty(); }

    /// What self-discharge leaves of a level.
    double kept(double level) const { return std::max(min_level, level * retention); }

    /// The MWh that a flow adds to the level. A *flow* is in MW, and above 0 when charging.
    double stored(double flow) const {
        if (stored_by_flow.spans(flow)) return stored_by_flow(flow);
        return flow * hours * (flow > 0 ? charge_efficiency : 1 / discharge_efficiency);
    }
    double flow_for(double stored) const {
        if (flow_by_stored.spans(stored)) return flow_by_stored(stored);
        return stored *
               (stored > 0 ? 1 / (hours * charge_efficiency) : discharge_efficiency / hours);
    }

    /// The cost of deep discharge in a step that starts at a level.
    double standing_cost(double level) const {
        return deep_cost > 0 ? deep_cost * hours / (1 + deep_steepness * level / capacity) : 0;
    }

    /// The cost of missing the target of a step that ends at a level.
    double shortfall_cost(std::size_t step, double level) const {
        return shortfall_price[step] * std::max(0.0, target_level[step] - level);
    }
};

}  // namespace storvex::bess
