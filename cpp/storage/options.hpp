#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "storage/store.hpp"

namespace storvex::storage {

/// What can be done in a step from a true level, given the value of the solver's levels after it.
/// evaluate(first, count, out) writes that value for `count` levels from `first`.
template <class Evaluate>
class Options {
public:
    Options(const Store& store, std::size_t step, Evaluate evaluate)
        : physics(store.asset(), step), store_(store), step_(step), evaluate_(evaluate) {}

    /// Calls visit(best order, value of its level) for each flow. The flows depend on no price.
    template <class Visit>
    void for_each(double level, double price, Visit visit) const {
        const Asset& asset = store_.asset();
        const Levels& levels = store_.levels();
        const Range range = physics.flows(level);
        const std::size_t first = levels.place(asset.after(level, range.low)).below;
        const std::size_t count = levels.place(asset.after(level, range.high)).above() + 1 - first;

        std::array<double, 256> few;
        std::vector<double> many(count > few.size() ? count : 0);
        double* const values = many.empty() ? few.data() : many.data();
        evaluate_(first, count, values);

        // A target may lie between levels, so its cost is left out of the interpolation.
        const bool targeted = asset.shortfall_cost(step_, asset.min_level) > 0;
        for (std::size_t i = 0; targeted && i < count; ++i) {
            values[i] += asset.shortfall_cost(step_, levels[first + i]);
        }

        physics.at_price(price, [&](auto best) {
            const auto offer = [&](double flow, Levels::Place place) {
                double later = values[place.below - first];
                if (place.share > 0) later += place.share * (values[place.above() - first] - later);
                if (targeted) later -= asset.shortfall_cost(step_, asset.after(level, flow));
                visit(best(flow), later);
            };
            levels.for_each_flow(physics, level, offer);
            if (targeted) {
                const double flow =
                    range.clamp(asset.flow_for(asset.target_level[step_] - asset.kept(level)));
                offer(flow, levels.place(asset.after(level, flow)));
            }
        });
    }

    Contest best(double level, double price) const {
        Contest contest;
        for_each(level, price,
                 [&](const Step::Best& now, double later) { contest.offer(now, later); });
        finite(contest.value);
        return contest;
    }

    Decision decide(double level, double price) const {
        return physics.carry_out(level, best(level, price).order, price);
    }

    const Step physics;

private:
    const Store& store_;
    std::size_t step_;
    Evaluate evaluate_;
};

}  // namespace storvex::storage
