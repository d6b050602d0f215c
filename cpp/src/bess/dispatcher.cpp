#include "bess/dispatcher.hpp"

#include <algorithm>
#include <optional>

#include "storvex/errors.hpp"

namespace storvex::bess {
namespace {

/// Those that the solutions hold, or compute again.
DispatchPolicy::Continuations solved(std::size_t step, const Control& control) {
    return [step, &control](const Solution& own) { return own.continuation(step, control); };
}

}  // namespace

DispatchPolicy::DispatchPolicy(std::shared_ptr<const BatteryDecisions> battery,
                               std::shared_ptr<const Solution> solution)
    : battery_(std::move(battery)),
      solution_(std::move(solution)),
      hermite_(dynamic_cast<const Hermite*>(&solution_->scheme())) {
    require(&solution_->problem().decisions() == battery_.get(),
            "The solution is that of another problem.");
}

DispatchPolicy::DispatchPolicy(std::shared_ptr<const DispatchPolicy> early,
                               const DispatchPolicy& late, double handover)
    : DispatchPolicy(late) {
    early_ = std::move(early), handover_ = handover;
    require(early_->battery().horizon() == battery_->horizon() &&
                &early_->battery().prices() == &battery_->prices(),
            "The two dispatchers must have the same steps and prices.");
}

const KalmanFilter& DispatchPolicy::unseen() const {
    const std::size_t steps = battery_->horizon();
    return unseen_->get([&] { return KalmanFilter(battery_->prices(), steps, steps); });
}

StepPolicy DispatchPolicy::policy(std::size_t step, const Continuations& continuations,
                                  const Metered* metered) const {
    if (double(step + 1) <= handover_) return early_->policy(step, continuations, metered);
    return {*battery_, continuations(*solution_), hermite_, step, metered};
}

DispatchPolicy::Turn::Turn(const DispatchPolicy& dispatcher, std::size_t step,
                           const Continuations& continuations, const Metered* metered)
    : policy_(dispatcher.policy(step, continuations, metered)),
      share_(dispatcher.handover_ - double(step)),
      allowance_(dispatcher.battery().daily_cap().allowance),
      hours_(dispatcher.battery().asset().hours) {
    const std::vector<Index>& days = dispatcher.battery().daily_cap().days;
    carries_ = step + 1 < days.size() && days[step + 1] == days[step];
    if (share_ > 0 && share_ < 1) {
        early_ = std::make_unique<const StepPolicy>(
            dispatcher.early_->policy(step, continuations, metered));
    }
}

Decision DispatchPolicy::Turn::decide(double level, double price, const double* state,
                                      double delivered) const {
    const auto best = [&](const auto& choices) { return choices.best(level, price).order; };
    Order order = policy_.at(state, best);
    double flow = order.flow;
    if (early_) flow += share_ * (early_->at(state, best).flow - flow);
    flow = std::max(flow, std::min(0.0, delivered - allowance_) / hours_);
    if (flow != order.flow) order = physics().best(physics().flows(level).clamp(flow), price).order;
    return physics().carry_out(level, order, price);
}

DispatchPolicy::State DispatchPolicy::fitted(std::size_t step, double price,
                                             const double* state) const {
    State result;
    std::copy_n(state ? state : unseen().mean(step), battery_->factors(), result.begin());
    unseen().update(step, price, result.data());
    return result;
}

Decision DispatchPolicy::decide(std::size_t step, double level, double price, const double* state,
                                const Metered* metered, double delivered) const {
    const Decision decision =
        Turn(*this, step, solved(step, serial_), metered)
            .decide(level, price, state ? state : fitted(step, price, nullptr).data(), delivered);
    finite(decision.cash);
    return decision;
}

Schedule DispatchPolicy::run(const PricePaths& seen, std::vector<double> levels, Control& control,
                             double delivered) const {
    std::vector<double> today(seen.paths, delivered);
    const std::size_t k = battery_->factors();
    Schedule schedule(seen.paths * seen.steps, battery_->asset());
    std::optional<KalmanFilter> filter;
    std::vector<double> filtered;  // [path][k]
    if (!seen.states) {
        filter.emplace(battery_->prices(), seen.first + seen.steps, seen.first);
        const double* mean = filter->mean(seen.first);
        for (std::size_t path = 0; path < seen.paths; ++path) {
            filtered.insert(filtered.end(), mean, mean + k);
        }
    }

    const auto advance = [&](std::size_t path, std::size_t i, const Turn& turn) {
        const std::size_t t = seen.first + i, entry = path * seen.steps + i;
        const double price = seen.prices[entry], level = levels[path];
        const bool gap = std::isnan(price);
        if (filter && !gap) filter->update(t, price, &filtered[path * k]);
        const double* state = filter ? &filtered[path * k] : seen.states + entry * k;
        const Decision made =
            gap ? turn.physics().gap(level) : turn.decide(level, price, state, today[path]);
        levels[path] = schedule.put(entry, made);
        today[path] = turn.delivered_after(today[path], made);
        if (filter) filter->predict(t, &filtered[path * k]);
    };

    // All paths pass a few steps together: the solution may have to compute those steps again.
    // A tile takes about 20 ms at most, so that Ctrl-C is seen in time.
    const double nanoseconds_a_decision =
        150 + (Step(battery_->asset(), 0).straight() ? 0 : 50 * battery_->flow_count());
    constexpr std::size_t steps_a_tile = 32;
    const auto paths_a_tile =
        std::size_t(2e7 / (nanoseconds_a_decision * steps_a_tile)) + std::size_t(control.threads());
    std::vector<Turn> tile;
    tile.reserve(steps_a_tile);
    for (std::size_t done = 0; done < seen.steps; done += tile.size()) {
        tile.clear();
        while (tile.size() < std::min(steps_a_tile, seen.steps - done)) {
            const std::size_t t = seen.first + done + tile.size();
            tile.emplace_back(*this, t, solved(t, control));
            // Steps from two recomputed segments at once would break the memory limit.
            if (solution_->stride() > 1 && solution_->held(t)) break;
        }
        for (std::size_t base = 0; base < seen.paths; base += paths_a_tile) {
            const auto body = [&](std::size_t begin, std::size_t end) {
                for (std::size_t path = base + begin; path < base + end; ++path) {
                    for (std::size_t i = 0; i < tile.size(); ++i) advance(path, done + i, tile[i]);
                }
            };
            control.for_blocks(std::min(paths_a_tile, seen.paths - base),
                               nanoseconds_a_decision * double(tile.size()), body);
            control.poll();
        }
    }
    return schedule;
}

std::vector<double> DispatchPolicy::offers(std::size_t step, double level,
                                           const std::vector<double>& prices, const double* state,
                                           const Control& control) const {
    const StepPolicy own = policy(step, solved(step, control));
    const double mean = battery_->prices()(step, unseen().mean(step));
    const double spread = unseen().deviation(step);

    // A recursion over the prices. regrets[i] is the least that a curve which never falls gives up
    // against the policy so far, if it ends by selling options[i], from the least to the most.
    struct Option {
        double sale, value;
    };
    std::vector<Option> options;
    std::vector<double> regrets;
    std::vector<Index> origins;  // [price][option]: the option at the price before
    for (std::size_t j = 0; j < prices.size(); ++j) {
        BestOrder best;
        options.clear();
        const auto note = [&](const Step::Best& now, double later) {
            best.offer(now, later);
            options.push_back({0.0 - now.order.flow, finite(now.reward + later)});
        };
        own.at(fitted(step, prices[j], state).data(),
               [&](const auto& choices) { choices.for_each(level, prices[j], note); });
        std::sort(options.begin(), options.end(),
                  [](const Option& a, const Option& b) { return a.sale < b.sale; });
        if (j == 0) {
            require_memory(double(prices.size()) * double(options.size() * sizeof(Index)),
                           "the bid curve", "Give fewer prices.");
            regrets.resize(options.size());
        }
        // A price weighs by how likely it is, with tails far heavier than the model's.
        const double z = spread > 0 ? (prices[j] - mean) / spread : 0;
        const double width = prices[std::min(j + 1, prices.size() - 1)] - prices[j - (j > 0)];
        const double weight = width / ((1 + z * z / 3) * (1 + z * z / 3));
        double least = regrets[0];
        for (Index i = 0, origin = 0; i < options.size(); ++i) {
            if (regrets[i] < least) least = regrets[i], origin = i;
            origins.push_back(origin);
            // Any other flow than the policy's costs a little, so that ties fall as they do there.
            const double loss = std::max(weight * (best.value - options[i].value), 1e-300);
            regrets[i] = least + (options[i].sale == -best.order.flow ? 0 : loss);
        }
        control.poll();
    }
    std::vector<double> sales(prices.size());
    auto at = std::size_t(std::min_element(regrets.begin(), regrets.end()) - regrets.begin());
    for (std::size_t j = prices.size(); j-- > 0; at = origins[j * options.size() + at]) {
        sales[j] = options[at].sale;
    }
    return sales;
}

Range DispatchPolicy::price_range(std::size_t step) const {
    const Asset& asset = battery_->asset();
    const PriceModel& prices = battery_->prices();
    const double centre = prices(step, unseen().mean(step));
    double reach = 0;
    for (std::size_t t = step; t < battery_->horizon(); ++t) {
        const double distance = std::abs(prices(t, unseen().mean(t)) - centre);
        reach = std::max(reach, distance + 4 * unseen().deviation(t));
    }
    const double losses = 1 - asset.charge_efficiency * asset.discharge_efficiency;
    reach += (losses + 0.1) * std::abs(centre) + asset.wear_cost + asset.cycle_price +
             std::abs(asset.import_fee[step]) + std::abs(asset.export_fee[step]);
    return reach > 0 ? Range{centre - reach, centre + reach} : Range{-1, 1};
}

double DispatchPolicy::marginal_value(std::size_t step, double level, double price,
                                      const double* state) const {
    const Levels levels = battery_->levels(step);
    const StepPolicy own = policy(step, solved(step, serial_));
    const std::size_t below = std::min(levels.place(level).below, levels.size() - 2);
    const double low = levels[below], high = levels[below + 1];
    return own.at(state ? state : fitted(step, price, nullptr).data(), [&](const auto& choices) {
        const auto value = [&](double from) {
            return choices.best(from, price).value - battery_->asset().standing_cost(from);
        };
        return finite((value(high) - value(low)) / (high - low));
    });
}

}  // namespace storvex::bess
