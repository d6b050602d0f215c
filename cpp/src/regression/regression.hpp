#pragma once

#include <cstddef>
#include <vector>

#include "regression/basis.hpp"
#include "regression/training.hpp"
#include "solver/scheme.hpp"

namespace storvex {

/// The scheme for many factors. A continuation is fitted by least squares on simulated states.
///
/// A value is not fitted: it is the Bellman maximum with the true rewards, taken at whatever state
/// it is needed. So a value table is a copy of its step's continuation table.
class Regression final : public Scheme {
public:
    Regression(const Problem& problem, const Paths& grid);

    /// `count` paths for this problem; with `count` = 0, as many as suit it.
    static Paths choose_paths(const Problem& problem, std::size_t count);

    std::size_t points() const override { return paths_; }
    std::size_t table_size() const override { return basis_.table_size(); }
    void states(std::size_t step, std::size_t first, std::size_t count, double* out) const override;
    bool takes_banded_moves() const override { return true; }
    void maximise(std::size_t step, const Stage& stage, const double* continuation, double* values,
                  const Control& control) const override;
    void expect(std::size_t step, const double* values, double* continuation,
                const Control& control) const override;
    void evaluate(std::size_t step, const double* continuation, const double* state,
                  std::size_t first, std::size_t count, double* values,
                  double* gradients) const override;
    void martingale(const PathSteps& at, const double* continuation, const double* next_values,
                    double* expected, double* increments) const override;
    bool nested(std::size_t inner_paths) const override;
    bool martingale_calls_function(std::size_t step) const override;
    ErrorMoments roughness(std::size_t step, const double* values) const override;
    double martingale_cost(std::size_t inner_paths) const override;

private:
    /// Writes [count][P]: an estimate without bias of each path's mean next value, less the value
    /// after its own shock if it has one. `stage` and `next_values` are those of the next step.
    void simulate_mean(const PathSteps& at, const Stage& stage, const double* next_values,
                       double* out) const;

    const Problem& problem_;
    std::size_t paths_, k_, positions_;
    Basis basis_;
    TrainingStates training_;
    double value_cost_;  ///< a rough time for one next state, in nanoseconds
};

}  // namespace storvex
