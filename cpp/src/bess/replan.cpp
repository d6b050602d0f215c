#include "bess/replan.hpp"

#include <algorithm>

#include "bess/choices.hpp"
#include "bess/foresight.hpp"
#include "solver/tile.hpp"

namespace storvex::bess {

namespace {

/// The value of the level at the horizon, at a price.
Piecewise final_value(const BatteryDecisions& battery, double price) {
    Piecewise value;
    for (const double level :
         {battery.asset().min_level, battery.final_bend(), battery.asset().capacity}) {
        if (value.points.empty() ||
            level > value.points.back().x + 1e-12 * battery.asset().span()) {
            value.points.push_back({level, battery.final_reward(level)(price)});
        }
    }
    return value;
}

}  // namespace

Schedule replan(const BatteryDecisions& battery, const PricePaths& seen, double level,
                const Control& control) {
    const std::size_t k = battery.factors(), horizon = battery.horizon(),
                      end = seen.first + seen.steps;
    const KalmanFilter filter(battery.prices(), horizon, seen.first);
    std::vector<double> state(filter.mean(seen.first), filter.mean(seen.first) + k), ahead(k);
    Planner planner(battery.asset(), 1, control);  // gives up after a step that is not concave
    std::vector<Stage> stages(horizon + 1);        // each is fetched on first use
    Schedule schedule(seen.steps, battery.asset());

    // Plans on the solver's levels are made side by side. Lane l is the plan of step first + l.
    const std::size_t positions = battery.positions();
    std::vector<double> expected((horizon + 1) * lanes *
                                 k);                // [step][lane][k]: the expected states
    std::vector<double> values(lanes * positions);  // [lane][level], after its own step
    std::array<std::vector<double>, lanes> prices;
    for (std::size_t first = seen.first; first < end; first += lanes) {
        const std::size_t count = std::min(lanes, end - first);
        for (std::size_t l = 0; l < count; ++l) {
            const std::size_t t = first + l, entry = t - seen.first;
            prices[l].resize(horizon + 1);
            prices[l][t] = seen.prices[entry];
            if (!std::isnan(prices[l][t])) {
                if (seen.states) {
                    std::copy_n(seen.states + entry * k, k, state.begin());
                } else {
                    filter.update(t, prices[l][t], state.data());
                }
            }
            std::copy(state.begin(), state.end(), ahead.begin());
            for (std::size_t later = t + 1; later <= horizon; ++later) {
                filter.predict(later - 1, ahead.data());
                prices[l][later] = finite(battery.prices()(later, ahead.data()));
                std::copy_n(ahead.data(), k, &expected[(later * lanes + l) * k]);
            }
            filter.predict(t, state.data());
        }

        bool on_levels = false;
        const auto plan_on_levels = [&] {
            for (std::size_t step = horizon; step > first; --step) {
                Stage& stage = stages[step];
                if (!stage.moves && !stage.banded) stage = battery.banded_stage(step);
                const std::size_t plans = std::min(count, step - first);
                const Rewards rewards(stage, step, &expected[step * lanes * k], plans, k, false);
                Tile tile(stage, k);
                tile.load(rewards, 0, plans, step < horizon ? values.data() : nullptr);
                tile.maximise(1, values.data());
                control.poll();
            }
            on_levels = true;
        };
        const auto decide = [&](std::size_t l) {
            const std::size_t t = first + l;
            const double price = prices[l][t];
            if (std::isnan(price)) return Step(battery.asset(), t).gap(level);
            if (!on_levels && battery.asset().margins.empty()) {
                Piecewise value = final_value(battery, prices[l][horizon]);
                if (planner.step_back(prices[l], t, horizon, value) == t)
                    return planner.decide(t, level, price);
            }
            if (!on_levels) plan_on_levels();
            const Step step(battery.asset(), t);
            const Listed later{&values[l * positions]};
            const BestOrder best =
                Choices(battery.asset(), step, battery.levels(t + 1), later).best(level, price);
            return step.carry_out(level, best.order, price);
        };
        for (std::size_t l = 0; l < count; ++l)
            level = schedule.put(first + l - seen.first, decide(l));
        control.poll();
    }
    return schedule;
}

}  // namespace storvex::bess
