#include "bess/earnings.hpp"

#include <algorithm>

#include "solver/kernels.hpp"
#include "solver/playback.hpp"
#include "storvex/errors.hpp"
#include "storvex/paths.hpp"

namespace storvex::bess {
namespace {

void add(Earnings& to, const Earnings& more, double factor) {
    to.profit += factor * more.profit, to.delivered += factor * more.delivered;
    for (const int n : {0, 1}) to.martingales[n] += factor * more.martingales[n];
}

void add_final_sale(const BatteryDecisions& battery, double level, double price, Earnings& sums) {
    const double delivered = battery.final_delivery(level);
    sums.profit += battery.final_reward(level)(price) + battery.asset().cycle_price * delivered;
    sums.delivered += delivered;
}

/// Batteries that start from different levels along one path. They soon meet, as when both fill
/// up, and one then runs for both. So all starts cost little more than one.
class Runs {
public:
    struct Run {
        std::size_t start;
        double level;
        double today = 0;  ///< MWh delivered, under a daily cap
    };

    /// `sums` has an entry for each level.
    Runs(const std::vector<double>& levels, Earnings* own) : sums(own) {
        for (std::size_t i = 0; i < levels.size(); ++i) live.push_back({i, levels[i]});
    }

    void merge() {
        std::size_t kept = 0;
        for (std::size_t i = 1; i < live.size(); ++i) {
            if (live[i].level == live[kept].level && live[i].today == live[kept].today) {
                add(sums[live[i].start], sums[live[kept].start], -1);
                merged_.push_back({live[i].start, live[kept].start});
            } else {
                live[++kept] = live[i];
            }
        }
        live.resize(kept + 1);
    }

    /// Until then, a run that has merged holds its lead over the one that it joined.
    void finish() {
        for (auto pair = merged_.rbegin(); pair != merged_.rend(); ++pair) {
            add(sums[pair->first], sums[pair->second], 1);
        }
    }

    std::vector<Run> live;
    Earnings* sums;

private:
    std::vector<std::pair<std::size_t, std::size_t>> merged_;
};

/// The increments of some martingales on one grid, for one step of a few paths.
class Increments {
public:
    /// A run reads two levels alone. `hermite`, unless it is null, finds each when it is read.
    Increments(const std::vector<Playback>& martingales, const Hermite* hermite,
               std::size_t positions)
        : martingales_(martingales),
          hermite_(hermite),
          size_(lanes * positions),
          positions_(positions),
          room_(hermite ? 0 : (martingales.size() + 1) * size_) {}

    void turn_to(const PathSteps& at) {
        if (hermite_) return hermite_->weigh_paths(at, weights_);
        for (std::size_t n = 0; n < martingales_.size(); ++n) {
            const Playback& own = martingales_[n];
            own.solution().scheme().martingale(at, own.continuation(), own.next_values(),
                                               room_.get(), room_.get() + (n + 1) * size_);
        }
    }

    double operator()(std::size_t n, std::size_t path, Levels::Place place) const {
        if (hermite_) {
            const Playback& own = martingales_[n];
            return hermite_->increment(weights_, path, own.continuation(), own.next_values(),
                                       place.below, place.share);
        }
        const double* row = room_.get() + (n + 1) * size_ + path * positions_;
        return row[place.below] + place.share * (row[place.above()] - row[place.below]);
    }

private:
    const std::vector<Playback>& martingales_;
    const Hermite* hermite_;
    std::size_t size_, positions_;
    Scratch room_;
    Hermite::PathWeights weights_;
};

/// The scheme of solutions that share a lattice of one or two factors, or else null.
const Hermite* shared_lattice(const std::vector<const Solution*>& solutions) {
    const auto* first = std::get_if<Lattice>(&solutions[0]->grid());
    for (const Solution* solution : solutions) {
        const auto* own = std::get_if<Lattice>(&solution->grid());
        if (!own || !first || own->axes.size() > 2 || own->axes != first->axes ||
            own->directions != first->directions)
            return nullptr;
    }
    return dynamic_cast<const Hermite*>(&solutions[0]->scheme());
}

}  // namespace

std::vector<Earnings> simulate_earnings(const DispatchPolicy& dispatcher,
                                        const std::vector<const Solution*>& controls,
                                        const std::vector<double>& levels, std::size_t paths,
                                        std::uint64_t seed, std::size_t inner_paths,
                                        Control& control) {
    const BatteryDecisions& battery = dispatcher.battery();
    const PriceModel& prices = battery.prices();
    const std::size_t k = battery.factors(), q = prices.dynamics().shock_size();
    const std::size_t positions = battery.positions(), horizon = battery.horizon();
    require(!levels.empty() && !controls.empty() && controls.size() <= 2,
            "Give a level, and one or two solutions.");
    require_memory(2.0 * sizeof(Earnings) * double(paths) * double(levels.size() + k + 2),
                   "These paths", "Use fewer.");

    std::vector<Playback> martingales;
    for (const Solution* solution : controls) {
        const Problem& problem = solution->problem();
        require(problem.positions() == positions && problem.horizon() == horizon &&
                    &problem.dynamics() == &prices.dynamics(),
                "The solution is that of another problem.");
        martingales.emplace_back(*solution, control);
    }
    std::vector<Earnings> sums(paths * levels.size());
    std::vector<Runs> runs;
    std::vector<double> states;
    for (std::size_t path = 0; path < paths; ++path) {
        runs.emplace_back(levels, &sums[path * levels.size()]);
        states.insert(states.end(), prices.start().begin(), prices.start().end());
    }

    const Hermite* hermite = shared_lattice(controls);
    const double martingale_cost =
        hermite ? 100 * double(k)
                : double(controls.size()) * controls[0]->scheme().martingale_cost(inner_paths);
    for (std::size_t t = 0; t < horizon; ++t) {
        for (Playback& martingale : martingales) martingale.turn_to(t);
        const DispatchPolicy::Turn turn(dispatcher, t, [&](const Solution& solution) {
            for (const Playback& played : martingales) {
                if (&played.solution() != &solution) continue;
                return Continuation(solution.scheme(), k, t, unowned(played.continuation()));
            }
            return solution.continuation(t, control);
        });
        const Levels ends = battery.levels(t + 1);

        const auto advance = [&](std::size_t first, std::size_t count, Increments& increments) {
            double shocks[lanes * max_factors], next[lanes * max_factors];
            double* const now = &states[first * k];
            for (std::size_t i = 0; i < count; ++i) {
                step_path(prices.dynamics(), seed, first + i, t, now + i * k, shocks + i * q,
                          next + i * k);
            }
            increments.turn_to({t, count, now, shocks, seed, first, inner_paths});
            for (std::size_t i = 0; i < count; ++i) {
                Runs& path = runs[first + i];
                const double price = prices(t, now + i * k);
                for (Runs::Run& run : path.live) {
                    const Decision made = turn.decide(run.level, price, now + i * k, run.today);
                    run.today = turn.delivered_after(run.today, made);
                    Earnings& own = path.sums[run.start];
                    own.profit += made.cash;
                    own.delivered += turn.physics().delivered(made.charge - made.discharge);
                    const Levels::Place place = ends.place(run.level = made.level);
                    for (std::size_t n = 0; n < martingales.size(); ++n) {
                        own.martingales[n] += increments(n, i, place);
                    }
                }
                path.merge();
            }
            std::copy_n(next, count * k, now);
        };
        const double cost = martingale_cost + 100 * double(1 + runs[0].live.size());
        control.for_blocks(
            (paths + lanes - 1) / lanes, lanes * cost, [&](std::size_t begin, std::size_t end) {
                Increments increments(martingales, hermite, positions);
                for (std::size_t first = begin * lanes; first < end * lanes; first += lanes) {
                    advance(first, std::min(lanes, paths - first), increments);
                }
            });
        control.report(double(t + 1) / double(horizon));
    }

    for (std::size_t path = 0; path < paths; ++path) {
        for (const Runs::Run& run : runs[path].live) {
            add_final_sale(battery, run.level, prices(horizon, &states[path * k]),
                           runs[path].sums[run.start]);
        }
        runs[path].finish();
    }
    return sums;
}

// Orders are chosen for the mean price, and an order's cash is straight in the price.
std::vector<Earnings> idle_earnings(const BatteryDecisions& battery, std::vector<double> levels,
                                    const Control& control) {
    const std::size_t horizon = battery.horizon();
    const KalmanFilter unseen(battery.prices(), horizon + 1, horizon + 1);
    const auto mean_price = [&](std::size_t t) { return battery.prices()(t, unseen.mean(t)); };
    std::vector<Earnings> sums(levels.size());
    for (std::size_t t = 0; t < horizon; ++t) {
        const Step step(battery.asset(), t);
        const double price = mean_price(t);
        Step::Priced priced(step, price);
        for (std::size_t i = 0; i < levels.size(); ++i) {
            const Order order = priced.best(step.flows(levels[i]).clamp(0)).order;
            const Decision made = step.carry_out(levels[i], order, price);
            sums[i].profit += made.cash, sums[i].delivered += step.delivered(order.flow);
            levels[i] = made.level;
        }
        control.poll();
    }
    for (std::size_t i = 0; i < levels.size(); ++i) {
        add_final_sale(battery, levels[i], mean_price(horizon), sums[i]);
    }
    return sums;
}

}  // namespace storvex::bess
