#include "storvex/bounds.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "problem/replay.hpp"
#include "solver/forecast.hpp"
#include "solver/recursion.hpp"
#include "solver/tile.hpp"
#include "storvex/errors.hpp"

namespace storvex {
namespace {

constexpr const char* overflow =
    "The bounds overflow. Check that the model does not explode, or scale the rewards down.";

/// Running central moments for each position, after Welford and Terriberry. Paths come in their own
/// order, whatever the threads and batches.
class Moments {
public:
    explicit Moments(std::size_t positions) : sums_(positions) {}

    /// Adds tiles[tile][position][lanes] of `paths` paths, times `scale`.
    void add(const double* tiles, std::size_t paths, double scale) {
        for (std::size_t path = 0; path < paths; ++path) {
            const double* bound = tiles + path / lanes * lanes * sums_.size() + path % lanes;
            const double n = ++count_, share = 1 / n;
            for (auto& [mean, second, third, fourth] : sums_) {
                const double away = scale * *bound - mean, move = away * share;
                const double gain = away * move * (n - 1);
                fourth += move * (move * (gain * (n * n - 3 * n + 3) + 6 * second) - 4 * third);
                third += move * (gain * (n - 2) - 3 * second);
                second += gain;
                mean += move;
                bound += lanes;
            }
        }
    }

    Estimates estimates() const {
        Estimates out;
        for (const auto& [mean, second, third, fourth] : sums_) {
            require(std::isfinite(fourth), overflow);
            out.means.push_back(mean);
            out.errors.push_back(std::sqrt(second / (count_ - 1) / count_));
            out.kurtoses.push_back(fourth > 0 ? count_ * (fourth / second) / second : 1);
        }
        return out;
    }

private:
    struct Sums {
        double mean = 0, second = 0, third = 0, fourth = 0;
    };
    double count_ = 0;
    std::vector<Sums> sums_;
};

/// A batch of paths on its way back from the horizon, with both bounds for each position.
class Batch {
public:
    Batch(const Solution& solution, const PathSteps& all, const Control& control)
        : solution_(solution),
          control_(control),
          all_(all),
          tiles_((all.count + lanes - 1) / lanes),
          replay_(solution.problem(), all.seed, all.first, all.count, control),
          lower(tiles_ * lanes * solution.problem().positions()),
          upper(lower.size()) {}

    /// Takes the bounds from step + 1 to `step`. The tables are null at the horizon.
    void step_back(std::size_t step, const Stage& stage, const double* continuation,
                   const double* next_values) {
        const Problem& problem = solution_.problem();
        const Scheme& scheme = solution_.scheme();
        const std::size_t k = problem.factors(), positions = problem.positions();
        lay_out(stage.banded != nullptr);
        replay_.seek(step);
        require(kernels().finite(replay_.states(), all_.count * k),
                "The model explodes: its simulated states overflow.");
        const Rewards rewards(stage, step, replay_.states(), all_.count, k, false);
        // Long rows go a few paths at a time, so that they stay in the cache.
        const std::size_t group = stage.banded && positions > 256 ? banded_workspaces / 2 : lanes;
        const double cost = double(group) * (3 * Tile::cost(stage, k) / lanes +
                                             scheme.martingale_cost(all_.inner_paths));
        const Control serial(1, [&](double) { control_.poll(); });
        const Control& control = scheme.martingale_calls_function(step) ? serial : control_;
        control.for_blocks(
            (all_.count + group - 1) / group, cost, [&](std::size_t begin, std::size_t end) {
                Tile tile(stage, k);
                const Scratch room(2 * group * positions);
                double* expected = continuation ? room.get() : nullptr;
                double* increments = continuation ? expected + group * positions : nullptr;
                for (std::size_t path = begin * group; path < end * group; path += group) {
                    const std::size_t count = std::min(group, all_.count - path);
                    if (continuation) {
                        PathSteps at = all_;
                        at.step = step, at.count = count, at.first += path;
                        at.states = rewards.state(path), at.shocks = replay_.shock(path);
                        scheme.martingale(at, continuation, next_values, expected, increments);
                    }
                    tile.load(rewards, path, count, expected);
                    tile.bound(increments, problem.discount(), &lower[path * positions],
                               &upper[path * positions]);
                }
            });
    }

    /// Turns each tile of bounds to [lanes][position], as BandedMoves need them, or back.
    void lay_out(bool by_path) {
        if (by_path == std::exchange(by_path_, by_path)) return;
        const std::size_t positions = solution_.problem().positions();
        const std::size_t rows = by_path ? positions : lanes, columns = by_path ? lanes : positions;
        for (std::vector<double>* bounds : {&lower, &upper}) {
            const std::vector<double> old = *bounds;
            for (std::size_t at = 0; at < old.size(); at += lanes * positions) {
                kernels().transpose(&old[at], columns, rows, columns, &(*bounds)[at], rows);
            }
        }
    }

private:
    const Solution& solution_;
    const Control& control_;
    bool by_path_ = false;
    PathSteps all_;
    std::size_t tiles_;
    Replay replay_;

public:
    std::vector<double> lower, upper;  ///< [tile][position][lanes], times the discount
};

/// Each batch runs the recursion again, so a batch is as large as its memory allows.
std::size_t batch_size(const Solution& solution) {
    const Problem& problem = solution.problem();
    double curves = 0;
    for (const std::size_t step : {std::size_t{0}, problem.horizon()}) {
        const Stage stage = problem.decisions().banded_stage(step);
        if (stage.function) curves = std::max(curves, double(stage.moves->curves));
    }
    const double per_path = Replay::bytes_per_path(problem) + 16.0 * double(problem.positions()) +
                            8.0 * curves * double(2 + problem.factors());
    const double room = std::max(working_memory, 32.0 * double(solution.table_size()));
    return lanes * std::size_t(std::max(room / per_path / lanes, 1.0));
}

}  // namespace

Bounds find_bounds(const Solution& solution, std::size_t paths, std::uint64_t seed,
                   Control& control, std::size_t inner_paths) {
    require(paths >= 2, "paths must be at least 2, got ", paths, ".");
    require(inner_paths >= 1, "inner_paths must be at least 1, got 0.");
    const Problem& problem = solution.problem();
    const std::size_t horizon = problem.horizon(), most = batch_size(solution);
    const Buffer spare = solution.stride() > 1 ? allocate(solution.table_size()) : nullptr;
    BackwardRecursion recursion(problem, solution.scheme(), control);
    Moments lower(problem.positions()), upper(problem.positions());
    ErrorForecast forecast(solution, paths, inner_paths, control);
    for (std::size_t first = 0; first < paths; first += most) {
        const std::size_t count = std::min(most, paths - first);
        Batch batch(solution, {0, count, nullptr, nullptr, seed, first, inner_paths}, control);
        for (std::size_t step = horizon + 1; step-- > 0;) {
            const double* continuation = solution.held(step);
            if (!continuation && step < horizon) {
                recursion.expect(spare.get());
                continuation = spare.get();
            }
            const Stage stage = solution.scheme().stage(problem, step);
            batch.step_back(step, stage, continuation, recursion.values());
            if (first == 0) forecast.before_maximum(step, stage, continuation, recursion.values());
            if (step > 0) recursion.maximise(step, stage, continuation);
            if (step > 0 && first == 0) {
                forecast.after_maximum(step, stage, continuation, recursion.values());
            }
            const double share = 1 - double(step) / double(horizon + 1);
            control.report((double(first) + share * double(count)) / double(paths));
        }
        batch.lay_out(false);
        lower.add(batch.lower.data(), count, 1 / problem.discount());
        upper.add(batch.upper.data(), count, 1 / problem.discount());
    }
    const std::vector<double> foretold = forecast.errors();
    require(kernels().finite(foretold.data(), foretold.size()), overflow);
    return {lower.estimates(), upper.estimates(), foretold};
}

}  // namespace storvex
