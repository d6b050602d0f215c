#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "storvex/control.hpp"
#include "storvex/grid.hpp"
#include "storvex/problem.hpp"

namespace storvex {

/// One step of a few simulated paths, at most `lanes`, which are numbered from `first`.
struct PathSteps {
    std::size_t step, count;
    const double *states, *shocks;  ///< a row for each path
    std::uint64_t seed, first;
    std::size_t inner_paths;  ///< for nested simulation, where that is needed
};

/// For each position, sums of powers of errors, each weighted by its probability.
struct ErrorMoments {
    std::vector<double> squares, fourths;

    explicit ErrorMoments(std::size_t positions) : squares(positions), fourths(positions) {}

    void add(double probability, const double* errors) {
        for (std::size_t p = 0; p < squares.size(); ++p) {
            const double square = errors[p] * errors[p];
            squares[p] += probability * square;
            fourths[p] += probability * square * square;
        }
    }
};

/// A way to hold functions of the state on a grid, one function a position, and to take the two
/// halves of the backward recursion with them. All of it is safe on many threads at once.
///
/// A *value* table of step t holds discount · v_t, and a *continuation* table of step t holds the
/// conditional mean of the value table of step t + 1. Both have table_size() numbers.
class Scheme {
public:
    virtual ~Scheme() = default;

    /// `problem` and `grid` must outlive the scheme.
    static std::unique_ptr<const Scheme> make(const Problem& problem, const Grid& grid);

    virtual std::size_t points() const = 0;
    virtual std::size_t table_size() const = 0;

    /// Writes the states of some grid points: [count][k].
    virtual void states(std::size_t step, std::size_t first, std::size_t count,
                        double* out) const = 0;

    /// Whether maximise() takes a stage from Decisions::banded_stage.
    virtual bool takes_banded_moves() const { return false; }

    /// A step in the quickest form that maximise() takes.
    Stage stage(const Problem& problem, std::size_t step) const {
        const Decisions& decisions = problem.decisions();
        return takes_banded_moves() ? decisions.banded_stage(step) : decisions.stage(step);
    }

    /// The Bellman maximum. `continuation` is null at the horizon.
    virtual void maximise(std::size_t step, const Stage& stage, const double* continuation,
                          double* values, const Control& control) const = 0;

    /// The continuation of `step`, from the values of the step after it.
    virtual void expect(std::size_t step, const double* values, double* continuation,
                        const Control& control) const = 0;

    /// As Continuation::evaluate.
    virtual void evaluate(std::size_t step, const double* continuation, const double* state,
                          std::size_t first, std::size_t count, double* values,
                          double* gradients) const = 0;

    /// Writes [count][P]: the continuation at each path's state, and a martingale increment.
    /// The increment is near the continuation less the next value, and its mean under the stated
    /// law of the shock is exactly 0, however poor the tables are.
    virtual void martingale(const PathSteps& at, const double* continuation,
                            const double* next_values, double* expected,
                            double* increments) const = 0;

    /// Whether martingale() takes its mean from so many inner paths, and not exactly.
    virtual bool nested(std::size_t /*inner_paths*/) const { return false; }

    /// Whether martingale() calls a reward function, and so is for the calling thread alone.
    virtual bool martingale_calls_function(std::size_t /*step*/) const { return false; }

    /// The errors that the value table of `step` may add to a path's bounds, judged from the table
    /// alone. It sees the kinks that paths seldom meet, and takes each to lie where it does most
    /// harm.
    virtual ErrorMoments roughness(std::size_t step, const double* values) const = 0;

    /// Whether it is proved that the tables are right, but for rounding, at every state that a path
    /// can reach.
    virtual bool exact() const { return false; }

    /// A rough time for one path's martingale, in nanoseconds.
    virtual double martingale_cost(std::size_t inner_paths) const = 0;
};

}  // namespace storvex
