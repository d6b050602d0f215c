#include "regression/regression.hpp"

#include <algorithm>

#include "regression/inner_shocks.hpp"
#include "regression/least_squares.hpp"
#include "regression/placement.hpp"
#include "solver/tile.hpp"
#include "storvex/errors.hpp"

namespace storvex {
namespace {

/// The target at a training state is the mean over so many next states.
constexpr std::size_t training_draws = 8;

/// The training states whose features are in memory at once.
constexpr std::size_t training_batch = 2048;

const Paths& checked(const Paths& grid) {
    require(grid.count >= 2, "A regression needs at least 2 paths, got ", grid.count, ".");
    require(grid.ranked <= most_ranked, "ranked must be at most ", most_ranked, ", got ",
            grid.ranked, ".");
    return grid;
}

}  // namespace

Regression::Regression(const Problem& problem, const Paths& grid)
    : problem_(problem),
      paths_(checked(grid).count),
      k_(problem.factors()),
      positions_(problem.positions()),
      basis_(k_, grid.ranked, positions_),
      training_(problem, paths_) {
    const Stage stage = problem.decisions().banded_stage(problem.horizon() / 2);
    value_cost_ = basis_.cost() + Tile::cost(stage, k_) / lanes + double(15 * k_);
}

// The fit's noise falls with the paths, and is below the basis's own error at the upper limit.
Paths Regression::choose_paths(const Problem& problem, std::size_t count) {
    const std::size_t suited = std::clamp<std::size_t>(150'000 / problem.horizon(), 1024, 16384);
    return {count > 0 ? count : suited, count_ranked(problem)};
}

void Regression::states(std::size_t step, std::size_t first, std::size_t count, double* out) const {
    std::copy_n(training_.at(step).data() + first * k_, count * k_, out);
}

void Regression::maximise(std::size_t, const Stage&, const double* continuation, double* values,
                          const Control&) const {
    if (continuation) std::copy_n(continuation, table_size(), values);
}

bool Regression::nested(std::size_t inner_paths) const {
    return InnerShocks::random(problem_.dynamics(), inner_paths);
}

void Regression::simulate_mean(const PathSteps& at, const Stage& stage, const double* next_values,
                               double* out) const {
    const Dynamics& dynamics = problem_.dynamics();
    InnerShocks inner(dynamics, at.inner_paths);
    std::vector<double> weights = inner.weights();
    if (at.shocks) weights.push_back(-1);

    const std::size_t total = at.count * weights.size();
    const Scratch states(total * k_);
    for (std::size_t i = 0; i < at.count; ++i) {
        Random random(at.seed, Stream::nested, at.first + i, at.step);
        const double* state = at.states + i * k_;
        double* next = states.get() + i * weights.size() * k_;
        inner.advance(at.step, state, random, next);
        if (!at.shocks) continue;
        dynamics.advance(at.step, at.shocks + i * dynamics.shock_size(), state,
                         next + inner.weights().size() * k_);
    }

    const bool last = at.step + 1 == problem_.horizon();
    const Rewards rewards(stage, at.step + 1, states.get(), total, k_, false);
    Tile tile(stage, k_);
    Basis::Evaluator continuation(basis_, next_values);
    std::vector<double> values(lanes * positions_);
    std::fill_n(out, at.count * positions_, 0.0);
    for (std::size_t first = 0, draw = 0; first < total; first += lanes) {
        const std::size_t count = std::min(lanes, total - first);
        if (!last) continuation.values(rewards.state(first), count, values.data());
        tile.load(rewards, first, count, last ? nullptr : values.data());
        tile.maximise(problem_.discount(), values.data());
        for (std::size_t i = 0; i < count; ++i) {
            add_scaled(weights[draw], &values[i * positions_], positions_, out);
            if (++draw == weights.size()) draw = 0, out += positions_;
        }
    }
}

void Regression::expect(std::size_t step, const double* values, double* continuation,
                        const Control& control) const {
    const std::vector<double> states = training_.at(step);
    const Stage stage = problem_.decisions().banded_stage(step + 1);
    const bool last = step + 1 == problem_.horizon();
    place_basis(basis_, problem_, step, states, stage, last ? nullptr : values, continuation);

    const std::size_t features = basis_.features();
    LeastSquares fit(features, positions_);
    std::vector<double> rows(std::min(paths_, training_batch) * fit.width(), 1.0);
    const Control serial(1, [&](double) { control.poll(); });
    for (std::size_t first = 0; first < paths_; first += training_batch) {
        const std::size_t count = std::min(training_batch, paths_ - first);
        const auto observe = [&](std::size_t begin, std::size_t end) {
            Basis::Evaluator evaluator(basis_, continuation);
            std::vector<double> means(lanes * positions_);
            for (std::size_t i = begin * lanes; i < std::min(end * lanes, count); i += lanes) {
                const PathSteps at{step,
                                   std::min(lanes, count - i),
                                   &states[(first + i) * k_],
                                   nullptr,
                                   0,
                                   TrainingStates::first_path + first + i,
                                   training_draws};
                simulate_mean(at, stage, values, means.data());
                double* row = &rows[i * fit.width()] + 1;
                kernels().transpose(evaluator.features(at.states, at.count), lanes, features,
                                    at.count, row, fit.width());
                for (std::size_t n = 0; n < at.count; ++n, row += fit.width()) {
                    std::copy_n(&means[n * positions_], positions_, row + features);
                }
            }
        };
        (stage.function ? serial : control)
            .for_blocks((count + lanes - 1) / lanes, lanes * martingale_cost(training_draws),
                        observe);
        fit.add(rows.data(), count, control);
    }
    fit.solve(continuation + basis_.weights_at());
}

void Regression::evaluate(std::size_t, const double* continuation, const double* state,
                          std::size_t first, std::size_t count, double* values,
                          double* gradients) const {
    basis_.evaluate(continuation, state, first, count, values, gradients);
}

// The inner shocks and the path's own have the same law, so the increment's mean is exactly 0.
void Regression::martingale(const PathSteps& at, const double* continuation,
                            const double* next_values, double* expected, double* increments) const {
    Basis::Evaluator(basis_, continuation).values(at.states, at.count, expected);
    simulate_mean(at, problem_.decisions().banded_stage(at.step + 1), next_values, increments);
}

bool Regression::martingale_calls_function(std::size_t step) const {
    return step < problem_.horizon() && problem_.decisions().banded_stage(step + 1).function;
}

// A fit's error is smooth and spread over all states, so every path shows it.
ErrorMoments Regression::roughness(std::size_t, const double*) const {
    return ErrorMoments(positions_);
}

double Regression::martingale_cost(std::size_t inner_paths) const {
    return double(2 + inner_paths) * value_cost_;
}

}  // namespace storvex
