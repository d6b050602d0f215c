#include "bess/decisions.hpp"

#include <algorithm>
#include <numeric>

#include "bess/corridor.hpp"
#include "storvex/errors.hpp"

namespace storvex::bess {

namespace {

// In bytes, roughly.
constexpr double listed_choice = 48, banded_level = 500;
constexpr double cache_budget = 48 << 20;

std::size_t room_for(double bytes) { return std::size_t(cache_budget / bytes) + 1; }

std::size_t checked_count(const Asset& asset, std::size_t horizon, std::size_t levels,
                          std::size_t factors) {
    require(horizon > 0 && levels != 1, "A battery needs a step and two levels.");
    require_memory(double(horizon) * double(3 * sizeof(Index) + (1 + factors) * sizeof(double)),
                   "the steps", "Shorten the horizon.");
    require_memory(3 * banded_level * double(levels), "the moves between levels",
                   "Use fewer levels.");
    return levels ? levels : choose_level_count(asset, horizon, factors);
}

}  // namespace

BatteryDecisions::BatteryDecisions(std::shared_ptr<const Asset> asset,
                                   std::shared_ptr<const PriceModel> prices, std::size_t horizon,
                                   std::size_t levels, std::optional<double> terminal_price,
                                   bool pinned, DailyCap daily_cap)
    : asset_(std::move(asset)),
      prices_(std::move(prices)),
      horizon_(horizon),
      levels_(*asset_, checked_count(*asset_, horizon, levels, prices_->factors())),
      daily_cap_(std::move(daily_cap)),
      sale_counts_(!terminal_price && !daily_cap_.alone),
      sale_(terminal_price ? FinalSale{{*terminal_price, 0}, HUGE_VAL}
                           : final_sale(*asset_, horizon - 1)),
      listed_(room_for(listed_choice * double(positions()) * flow_count())),
      banded_(room_for(banded_level * double(positions()))) {
    require(daily_cap_.days.empty() || daily_cap_.days.size() == horizon,
            "The days must fit the steps.");
    if (!terminal_price && !sale_counts_)
        sale_.worth.intercept += asset_->cycle_price * asset_->discharge_efficiency;
    if (pinned || levels == 0) pins_ = LevelPins(*asset_, levels_, horizon, final_bend());

    std::vector<double> key;
    KnotRewards knots;
    const std::size_t distinct = asset_->last_distinct_step();
    for (std::size_t t = 0; t < horizon; ++t) {
        if (t > distinct && pins_.repeats(t) && pins_.repeats(t + 1)) {
            listed_.repeat_step();
            if (straight_) banded_.repeat_step();
            continue;
        }
        const Step step(*asset_, t);
        level_costs_ |= step.has_level_cost(), straight_ &= step.straight();
        const Step::Limits limits = step.limits();
        key.assign(limits.begin(), limits.end());
        for (const Levels::Pins pins : {pins_[t], pins_[t + 1]}) {
            key.push_back(double(pins.end() - pins.begin()));
            for (const Levels::Pin& pin : pins)
                key.insert(key.end(), {double(pin.index), pin.level});
        }
        listed_.add_step(key);
        if (!straight_) continue;
        knots.read(step);
        for (const Line& line : knots.rewards) {
            key.push_back(finite(line.intercept)), key.push_back(finite(line.slope));
        }
        banded_.add_step(key);
    }

    const std::size_t k = factors();
    signals_.resize(straight_ ? (horizon + 1) * (1 + k) : 0);
    for (std::size_t t = 0; straight_ && t <= horizon; ++t) {
        double* signal = &signals_[t * (1 + k)];
        signal[0] = prices_->shift(t);
        for (std::size_t d = 0; d < k; ++d) signal[1 + d] = prices_->scale(t)[d];
    }
}

double BatteryDecisions::flow_count() const {
    const Asset& a = *asset_;
    const double reach = a.stored(a.charge_power) - a.stored(-a.discharge_power);
    return std::min(a.span(), reach) / levels_.spacing() + 6;
}

bool BatteryDecisions::stays_on_levels() const {
    bool stays = true;
    for (std::size_t t = 0; t < horizon_ && stays; ++t) {
        if (listed_.repeats(t) && !level_costs_) continue;
        const Step step(*asset_, t);
        const Levels from = levels(t), to = levels(t + 1);
        const auto check = [&](double level) { stays &= to.place(level).share == 0; };
        step.for_each_level_bend(check);
        for (std::size_t p = 0; p < from.size() && stays && !listed_.repeats(t); ++p) {
            const Range range = step.flows(from[p]);
            const auto check_flow = [&](double flow) {
                check(step.after(from[p], range.clamp(flow)));
            };
            for (const double flow : {range.low, 0.0, range.high}) check_flow(flow);
            step.for_each_bend(check_flow);
        }
    }
    return stays;
}

Line BatteryDecisions::final_reward(double level) const {
    const double energy = std::min(level - asset_->min_level, sale_.most);
    return {energy * sale_.worth.intercept, energy * sale_.worth.slope};
}

double BatteryDecisions::final_delivery(double level) const {
    if (!sale_counts_) return 0;
    return std::min(level - asset_->min_level, sale_.most) * asset_->discharge_efficiency;
}

Stage BatteryDecisions::stage(std::size_t step) const {
    Stage stage;
    stage.bonus = bonus(step);
    // Writes the next line in the step's price as an affine function of the state.
    const std::size_t k = factors();
    const double shift = prices_->shift(step), *const scale = prices_->scale(step);
    double* out = nullptr;
    const auto append = [&](const Line& line) {
        *out++ = line(shift);
        *out++ = line.slope * scale[0];
        for (std::size_t i = 1; i < k; ++i) *out++ = line.slope * scale[i];
    };
    if (step < horizon_) {
        const Step physics(*asset_, step);
        const auto listed = listed_.get(step, [&] {
            require_memory(3 * listed_choice * double(positions()) * flow_count(),
                           "the moves between levels", "Use fewer levels.");
            return list_moves(physics, levels(step), levels(step + 1));
        });
        stage.moves = {listed, &listed->moves};
        stage.pieces = physics.order_count();
        stage.owned.resize(listed->flows.size() * stage.pieces * (1 + k));
        out = stage.owned.data();
        for (const double flow : listed->flows) {
            physics.for_each_order(flow,
                                   [&](const Order& order) { append(physics.reward(order)); });
        }
    } else {
        std::vector<Index> own(positions());
        std::iota(own.begin(), own.end(), Index{0});
        stage.moves = std::make_shared<const Moves>(Moves::final(own, own.size()));
        stage.owned.resize(positions() * (1 + k));
        out = stage.owned.data();
        const Levels last = levels(step);
        for (std::size_t p = 0; p < positions(); ++p) append(final_reward(last[p]));
    }
    return stage;
}

Stage BatteryDecisions::banded_stage(std::size_t step) const {
    if (!straight_) return stage(step);
    Stage stage;
    stage.bonus = bonus(step);
    stage.borrowed = &signals_[step * (1 + factors())];
    if (step < horizon_) {
        stage.banded = banded_.get(step, [&] {
            return band_moves(*asset_, Step(*asset_, step), levels(step), levels(step + 1));
        });
    } else {
        const Levels last = levels(step);
        std::vector<BandedMoves::Single> stays;
        for (Index p = 0; p < positions(); ++p) {
            const auto [intercept, slope] = final_reward(last[p]);
            stays.push_back({p, p, 0, {intercept, slope}});
        }
        stage.banded = std::make_shared<const BandedMoves>(
            BandedMoves(std::vector<double>(positions()), {}, stays, {}));
    }
    return stage;
}

std::vector<double> BatteryDecisions::bonus(std::size_t step) const {
    const Asset& a = *asset_;
    const Levels own = levels(step);
    std::vector<double> sums;
    const auto subtract = [&](auto cost) {
        sums.resize(positions());
        for (std::size_t p = 0; p < sums.size(); ++p) sums[p] -= cost(p);
    };
    if (step < horizon_) {
        if (const double refund = a.cycle_price * a.allowance; refund > 0)
            sums.assign(positions(), refund);
        if (a.deep_cost > 0) subtract([&](std::size_t p) { return a.standing_cost(own[p]); });
    }
    // The cost of the level that a step ends on is charged in the next, where it depends on the
    // position alone.
    if (step > 0 && level_costs_) {
        const Step before(a, step - 1);
        if (before.has_level_cost())
            subtract([&](std::size_t p) { return before.level_cost(own[p]); });
    }
    if (step == 0 && a.commitments) {
        std::call_once(breaches_found_, [&] {
            for (std::size_t p = 0; p < positions(); ++p)
                breaches_.push_back(breach_cost(a, 0, own[p]));
        });
        subtract([&](std::size_t p) { return breaches_[p]; });
    }
    return sums;
}

}  // namespace storvex::bess
