#include "operation/day_policy.hpp"

#include <cmath>
#include <limits>

#include "bess/step.hpp"

namespace storvex::operation {

using namespace bess;

namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();

}  // namespace

DayPolicy::DayPolicy(std::shared_ptr<const Asset> asset, Rule rule,
                     std::shared_ptr<const Tracker> tracker, std::vector<double> assumed,
                     std::shared_ptr<SiteScenarios> site)
    : asset_(std::move(asset)),
      rule_(std::move(rule)),
      tracker_(std::move(tracker)),
      site_(std::move(site)),
      assumed_(std::move(assumed)),
      prices_(tracker_ ? tracker_->steps() : assumed_.size(), missing) {
    if (tracker_) state_ = tracker_->start;
}

void DayPolicy::observe(std::size_t step, double price) {
    double& held = prices_.at(step);
    if (held == price || (std::isnan(held) && std::isnan(price))) return;
    held = price;
    if (step < state_.step) state_ = tracker_->start;
}

Signal DayPolicy::signal(std::size_t step) {
    if (!tracker_) return {assumed_[step], 0, {0, 0}};
    if (step < state_.step) state_ = tracker_->start;
    while (state_.step < step) tracker_->advance(state_, prices_[state_.step]);
    return tracker_->signal(state_, prices_[step]);
}

DayPolicy::Result DayPolicy::decide(std::size_t step, double level, bool idle, double allowance) {
    require(step < steps(), "The step is out of range.");
    const Asset& asset = *asset_;
    const Step physics = site_ ? Step(asset, step, site_->metered(step)) : Step(asset, step);
    const double within = Range{asset.min_level, asset.capacity}.clamp(level);
    const double outside = level - within;
    const Signal known = idle ? Signal{missing, 0, {}} : signal(step);
    if (std::isnan(known.price)) {
        Decision made = physics.gap(within);
        made.level += outside;
        return {made, missing};
    }

    // The limits come last: a fixed schedule may ask for more than the level allows.
    const double least = -std::max(allowance, 0.0) / asset.hours;
    double flow = physics.flows(within).clamp(std::max(rule_(step, within, known), least));
    if (outside != 0) flow = physics.flows().clamp(asset.flow_for(asset.stored(flow) - outside));

    const double paid = std::isnan(prices_[step]) ? known.price : prices_[step];
    Decision made = physics.carry_out(within, physics.best(flow, known.price).order, paid);
    if (outside != 0) made.level = physics.kept(within) + asset.stored(flow) + outside;
    finite(made.cash);
    return {made, known.price};
}

DayPolicy::Run DayPolicy::run(std::size_t first, double level, const std::vector<bool>& idle,
                              double allowance) {
    Run out{Schedule(idle.size(), *asset_), {}, level};
    out.prices.reserve(idle.size());
    for (std::size_t i = 0; i < idle.size(); ++i) {
        const auto [made, price] = decide(first + i, out.level, idle[i], allowance);
        out.level = out.schedule.put(i, made);
        allowance -= made.discharge * asset_->hours;
        out.prices.push_back(price);
    }
    return out;
}

std::vector<DayPolicy::Run> run_in_turn(std::vector<Stretch> stretches, double level,
                                        Control& control) {
    std::vector<DayPolicy::Run> runs;
    for (Stretch& stretch : stretches) {
        DayPolicy policy = std::move(stretch.policy);
        level = runs.emplace_back(policy.run(stretch.first, level, stretch.idle, HUGE_VAL)).level;
        control.report(double(runs.size()) / double(stretches.size()));
    }
    return runs;
}

}  // namespace storvex::operation
