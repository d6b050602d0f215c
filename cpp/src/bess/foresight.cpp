#include "bess/foresight.hpp"

#include <algorithm>
#include <utility>

#include "bess/best_flow.hpp"
#include "bess/corridor.hpp"

namespace storvex::bess {

namespace {

constexpr std::size_t most_points = 1000;

/// The points that are kept for the forward pass: 64 MB. It computes the rest again.
constexpr std::size_t point_budget = 4'000'000;

/// Minus the cost of deep discharge, as chords. Even steps in 1 / sqrt(1 + steepness · share) give
/// each chord the same error.
Piecewise deep_discharge_value(const Asset& asset) {
    constexpr int chords = 64;
    const auto root = [&](double level) {
        return 1 / std::sqrt(1 + asset.deep_steepness * level / asset.capacity);
    };
    const double first = root(asset.min_level), last = root(asset.capacity);
    Piecewise value;
    const auto add = [&](double level) {
        value.points.push_back({level, -asset.standing_cost(level)});
    };
    add(asset.min_level);
    for (int i = 1; i < chords; ++i) {
        const double at = first + (last - first) * i / chords;
        const double level = (1 / (at * at) - 1) * asset.capacity / asset.deep_steepness;
        if (level > value.points.back().x && level < asset.capacity) add(level);
    }
    add(asset.capacity);
    return value;
}

}  // namespace

Planner::Planner(const Asset& asset, std::size_t budget, const Control& control)
    : asset_(asset),
      budget_(budget),
      control_(control),
      trades_(asset),
      merit_order_(asset),
      recursion_(asset) {
    if (asset.deep_cost > 0) deep_discharge_ = deep_discharge_value(asset);
}

Piecewise Planner::linear(double price) const {
    return {{{asset_.min_level, 0}, {asset_.capacity, finite(price * asset_.span())}}};
}

std::size_t Planner::step_back(const std::vector<double>& prices, std::size_t first,
                               std::size_t end, Piecewise& value) {
    thresholds_.clear(), points_.clear();
    offsets_.assign(1, {0, 0});
    thresholds_.reserve(2 * (end - first)), offsets_.reserve(end - first + 1);
    end_ = end;
    const bool keeps_concavity = MeritOrder::keeps_concavity(asset_);
    bool in_merit_order = false;  // or else the value is in `value`
    const auto leave_merit_order = [&] {
        if (std::exchange(in_merit_order, false)) merit_order_.write(value);
    };
    std::size_t t = end;
    while (t > first && points_.size() < budget_) {
        if (--t % 256 == 255) control_.poll();
        const Step& step = trades_.turn_to(t);
        trades_.assign(prices[t]);
        if (step.has_level_cost()) {
            leave_merit_order();
            value.add(level_value(asset_, step));
            thin(value);
        }
        if (keeps_concavity && !step.committed() && trades_.concave() &&
            (in_merit_order || merit_order_.assign(value))) {
            in_merit_order = true;
            merit_order_.step_back(trades_, thresholds_);
        } else {
            leave_merit_order();
            points_.insert(points_.end(), value.points.begin(), value.points.end());
            recursion_.step_back(step, std::isnan(prices[t]), trades_, value, scratch_);
            std::swap(value, scratch_);
            thin(value);
            if (asset_.deep_cost > 0) value.add(deep_discharge_);
        }
        offsets_.push_back({thresholds_.size(), points_.size()});
    }
    leave_merit_order();
    return t;
}

Decision Planner::decide(std::size_t t, double level, double price) {
    const Step& step = trades_.turn_to(t);
    if (std::isnan(price)) return step.gap(level);
    return step.carry_out(level, step.best(flow(t, step, level, price), price).order, price);
}

double Planner::flow(std::size_t t, const Step& step, double level, double price) {
    const Offsets from = offsets_[end_ - 1 - t], to = offsets_[end_ - t];
    if (from.points == to.points) {
        const Range range = step.flows(level);
        const double kept = step.kept(level);
        double stored = 0;
        for (std::size_t i = from.thresholds; i < to.thresholds; ++i) {
            const MeritOrder::Threshold& threshold = thresholds_[i];
            stored += threshold.stored.clamp(threshold.level - kept) - threshold.stored.clamp(0);
        }
        // Sums of tranches carry rounding, which must not show as a flow or as less than full
        // power.
        const double rounding = 1e-12 * asset_.span();
        if (std::abs(stored) < rounding) return 0;
        const double limit = stored > 0 ? range.high : range.low;
        const bool full = std::abs(stored) > std::abs(asset_.stored(limit)) - rounding;
        return full ? limit : asset_.flow_for(stored);
    }
    scratch_.points.assign(points_.data() + from.points, points_.data() + to.points);
    return best_flow(step, level, price, scratch_);
}

void Planner::thin(Piecewise& value) const {
    const double base = value.points.front().y;
    double size = std::abs(base);
    for (Piecewise::Point& point : value.points) size = std::max(size, std::abs(point.y -= base));
    const double chord_error = 1e-4 * asset_.deep_cost * std::sqrt(asset_.hours);
    double tolerance = finite(1e-13 * size + chord_error + 1e-300);
    do {
        value.simplify(tolerance);
        tolerance *= 8;
    } while (value.points.size() > most_points);
}

Schedule perfect_foresight(const Asset& given, const std::vector<double>& prices, double level,
                           double terminal_price, const Control& control) {
    std::optional<Asset> foreseen;  // whose corridor allows for the gaps
    if (given.commitments) set_corridor(foreseen.emplace(given), prices.size(), prices);
    const Asset& asset = foreseen ? *foreseen : given;

    Schedule schedule(prices.size(), asset);
    Planner planner(asset, point_budget, control);
    struct Checkpoint {
        std::size_t end;
        Piecewise value;
    };
    std::vector<Checkpoint> checkpoints;
    Piecewise value = planner.linear(terminal_price);
    for (std::size_t end = prices.size(); end > 0; end = planner.step_back(prices, 0, end, value)) {
        checkpoints.push_back({end, value});
    }
    for (std::size_t t = 0; !checkpoints.empty(); checkpoints.pop_back()) {
        Checkpoint& next = checkpoints.back();
        if (t > 0) planner.step_back(prices, t, next.end, next.value);
        for (; t < next.end; ++t) {
            level = schedule.put(t, planner.decide(t, level, prices[t]));
        }
    }
    return schedule;
}

}  // namespace storvex::bess
