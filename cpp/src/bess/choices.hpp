#pragma once

#include <array>
#include <cstddef>
#include <utility>

#include "bess/levels.hpp"

namespace storvex::bess {

/// The i from `first` to `last` for which worth(i) is highest, and that worth. In a tie it takes
/// the nearest to `first`. The indices may run either way.
///
/// A long range is sampled. While the samples are concave, only the two gaps beside the best are
/// searched further, so the time grows with the logarithm of the length. Otherwise all are tried.
template <class Worth>
std::pair<std::ptrdiff_t, double> best_index(std::ptrdiff_t first, std::ptrdiff_t last,
                                             Worth worth) {
    constexpr std::ptrdiff_t gaps = 6, short_range = 2 * gaps;
    const auto beats = [](double a, double b) { return a > b + 1e-13 * std::abs(b); };
    const std::ptrdiff_t way = last < first ? -1 : 1;
    while ((last - first) * way > short_range) {
        const std::ptrdiff_t gap = (last - first) / gaps;  // the last one takes what is left over
        std::ptrdiff_t at[gaps + 1], best = 0;
        double found[gaps + 1], top = -HUGE_VAL, lowest = HUGE_VAL, dent = 0;
        for (std::ptrdiff_t s = 0; s <= gaps; ++s) {
            at[s] = s < gaps ? first + s * gap : last;
            found[s] = worth(at[s]);
            top = std::max(top, found[s]), lowest = std::min(lowest, found[s]);
        }
        while (beats(top, found[best])) ++best;
        for (std::ptrdiff_t s = 1; s < gaps; ++s) {
            const double share = s + 1 < gaps ? 0.5 : double(gap) / double(last - at[s - 1]);
            dent = std::max(dent, found[s - 1] + share * (found[s + 1] - found[s - 1]) - found[s]);
        }
        if (dent > 1e-3 * (top - lowest) + 1e-13 * std::abs(lowest)) break;
        // Most often the best is an end, which its neighbour confirms.
        if (best == 0 && !beats(worth(first + way), top)) return {first, found[0]};
        if (best == gaps && beats(top, worth(last - way))) return {last, found[gaps]};
        first = at[best - (best > 0)], last = at[best + (best < gaps)];
    }
    std::ptrdiff_t best = first;
    double top = worth(first);
    for (std::ptrdiff_t i = first; i != last;) {
        const double found = worth(i += way);
        if (beats(found, top)) best = i, top = found;
    }
    return {best, top};
}

/// Values that are listed by level.
struct Listed {
    const double* values;
    double operator()(std::size_t i) const { return values[i]; }
};

/// What can be done in a step from a true level. later(i) is the value of ending on level i of the
/// solver. The arguments must outlive it.
template <class Later>
class Choices {
public:
    Choices(const Asset& asset, const Step& physics, const Levels& levels, const Later& later)
        : asset_(asset), physics_(physics), levels_(levels), later_(later) {}

    /// Calls visit(best order, value of its level) for each flow. The flows depend on no price.
    template <class Visit>
    void for_each(double level, double price, Visit visit) const {
        Step::Priced priced(physics_, price);
        for_each_flow(level, [&](double flow, double later) { visit(priced.best(flow), later); });
    }

    BestOrder best(double level, double price) const {
        const bool straight = physics_.straight() && physics_.order_count() <= most_orders;
        const BestOrder chosen =
            straight ? best_by_windows(level, price) : best_of_all(level, price);
        finite(chosen.value);
        return chosen;
    }

private:
    static constexpr std::size_t most_orders = 4;

    struct Knot {
        double flow, reward;  ///< of its best order
    };

    /// The cost of the level may bend between the solver's levels, so it is not interpolated.
    double value_after(double level, double flow, Levels::Place place) const {
        const double below = later_(place.below);
        if (place.share == 0) return below;
        const double value = below + place.share * (later_(place.above()) - below);
        if (!physics_.has_level_cost()) return value;
        const double low = physics_.level_cost(levels_[place.below]);
        const double high = physics_.level_cost(levels_[place.above()]);
        return value + (low + place.share * (high - low)) -
               physics_.level_cost(physics_.after(level, flow));
    }
    Levels::Place end(double level, double flow) const {
        return levels_.place(physics_.after(level, flow));
    }

    template <class Visit>
    void for_each_flow_to_bend(double level, Visit visit) const {
        physics_.for_each_level_bend([&](double bend) {
            const double flow = physics_.flows(level).clamp(physics_.flow_to(level, bend));
            visit(flow, value_after(level, flow, end(level, flow)));
        });
    }

    template <class Visit>
    void for_each_flow(double level, Visit visit) const {
        levels_.for_each_flow(physics_, level, [&](double flow, Levels::Place place) {
            visit(flow, value_after(level, flow, place));
        });
        for_each_flow_to_bend(level, visit);
    }

    // A flow whose ceiling is below what another earns needs no search for its margin. Full power
    // is tried first, as it is most often the best.
    BestOrder best_of_all(double level, double price) const {
        Step::Priced priced(physics_, price);
        double bar = -HUGE_VAL;
        const auto raise_bar = [&](double reward, double later) {
            bar = std::max(bar, reward + later - 1e-9 * (std::abs(reward) + std::abs(later)));
        };
        const Range range = physics_.flows(level);
        for (const double flow : {range.low, range.high}) {
            raise_bar(priced.best(flow).reward, value_after(level, flow, end(level, flow)));
        }
        BestOrder chosen;
        for_each_flow(level, [&](double flow, double later) {
            if (priced.ceiling(flow) + later < bar && flow != range.clamp(0)) return;
            const Step::Best now = priced.best(flow);
            raise_bar(now.reward, later);
            chosen.offer(now, later);
        });
        return chosen;
    }

    // Goes from idling to the most that is allowed each way, knot by knot. Of the levels between
    // two knots, it tries only the best for each order.
    [[gnu::flatten]] BestOrder best_by_windows(double level, double price) const {
        Step::Priced priced(physics_, price);
        BestOrder chosen;
        const auto offer = [&](double flow, double later) {
            const Step::Best now = priced.best(flow);
            chosen.offer(now, later);
            return now.reward;
        };
        const Range range = physics_.flows(level);
        const double least = range.clamp(0), kept = physics_.kept(level);
        const Levels::Place idle = end(level, least);
        const double idling = offer(least, value_after(level, least, idle));
        for (const double limit : {range.low, range.high}) {
            const std::ptrdiff_t way = limit < least ? -1 : 1;
            Levels::Place start = idle;
            for (Knot near{least, idling}; near.flow != limit;) {
                double far = limit;
                physics_.for_each_bend([&](double flow) {
                    if (way > 0 ? flow > near.flow && flow < far : flow < near.flow && flow > far)
                        far = flow;
                });
                const Step::Best there = priced.best(far);
                const Levels::Place stop = end(level, far);
                const auto first = std::ptrdiff_t(way > 0 ? start.below : start.above()) + way;
                const auto last = std::ptrdiff_t(way > 0 ? stop.above() : stop.below) - way;
                const auto search = [&](double reward, double rate) {
                    const auto [i, worth] = best_index(first, last, [&](std::ptrdiff_t at) {
                        return later_(std::size_t(at)) + rate * levels_[std::size_t(at)];
                    });
                    if (reward + worth - rate * (kept + asset_.stored(near.flow)) < chosen.value)
                        return;
                    const double flow = physics_.flow_to(level, levels_[std::size_t(i)]);
                    offer(range.clamp(flow), later_(std::size_t(i)));
                };
                if ((last - first) * way >= 0)
                    for_each_line(near, {far, there.reward}, price, search);
                chosen.offer(there, value_after(level, far, stop));
                near = {far, there.reward}, start = stop;
            }
        }
        for_each_flow_to_bend(level, offer);
        return chosen;
    }

    /// For each order between two neighbouring knots, calls visit(its reward at the near one, money
    /// per MWh stored).
    template <class Visit>
    void for_each_line(Knot near, Knot far, double price, Visit visit) const {
        std::array<double, most_orders> from{near.reward}, to{far.reward};
        const std::size_t orders = physics_.order_count();
        if (orders > 1) from = rewards(near.flow, price), to = rewards(far.flow, price);
        const double stored = asset_.stored(far.flow) - asset_.stored(near.flow);
        for (std::size_t n = 0; n < orders; ++n) visit(from[n], (to[n] - from[n]) / stored);
    }

    /// Of each order with a flow.
    [[gnu::noinline]] std::array<double, most_orders> rewards(double flow, double price) const {
        std::array<double, most_orders> all{};
        std::size_t n = 0;
        physics_.for_each_order(
            flow, [&](const Order& order) { all[n++] = physics_.reward(order)(price); });
        return all;
    }

    const Asset& asset_;
    const Step& physics_;
    const Levels& levels_;
    const Later& later_;
};

}  // namespace storvex::bess
