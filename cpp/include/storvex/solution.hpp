#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "storvex/control.hpp"
#include "storvex/grid.hpp"
#include "storvex/problem.hpp"

namespace storvex {

class Scheme;

/// Numbers on the grid, positions innermost. It keeps its memory alive.
using Table = std::shared_ptr<const double>;

/// What comes after one step's decision: for each next position, the discounted mean of the next
/// step's value, as a function of this step's state. Valid while its Solution lives.
class Continuation {
public:
    Continuation(const Scheme& scheme, std::size_t factors, std::size_t step, Table table)
        : scheme_(&scheme), factors_(factors), step_(step), table_(std::move(table)) {}

    /// Writes values[count] for the positions from `first`, and gradients[k][count] if not null.
    void evaluate(const double* state, std::size_t first, std::size_t count, double* values,
                  double* gradients = nullptr) const;

    const double* table() const { return table_.get(); }

private:
    const Scheme* scheme_;
    std::size_t factors_, step_;
    Table table_;  ///< null at the horizon, where nothing comes after
};

/// The result of the backward recursion. All of it is safe on many threads at once.
///
/// It holds the continuation of every `stride`-th step, counted back from the last. With a stride
/// above 1, the steps between are computed again when asked for, to the same bits.
class Solution {
public:
    static constexpr std::size_t default_memory_limit = std::size_t{512} << 20;

    /// As a limit: as little as can be, which suits a solution that is read at one step alone.
    static constexpr std::size_t least_memory = ~std::size_t{0};

    /// Runs the recursion, with the least stride whose tables fit in `memory_limit` bytes.
    /// Throws TooLarge, before it allocates, if none does. With a limit of 0 it holds every step if
    /// they fit in the default, and else aims at a quarter of that.
    Solution(Problem problem, Grid grid, Control& control, std::size_t memory_limit = 0);

    /// Restores a solution from its grid(), stride() and tables().
    Solution(Problem problem, Grid grid, std::size_t stride, const double* tables,
             std::size_t size);

    Solution(const Solution&) = delete;
    Solution& operator=(const Solution&) = delete;
    ~Solution();

    const Problem& problem() const { return problem_; }
    const Grid& grid() const { return grid_; }
    const Scheme& scheme() const { return *scheme_; }
    std::size_t stride() const { return stride_; }

    /// [held step, latest first][table_size()]
    const double* tables() const { return tables_.get(); }
    std::size_t table_count() const;
    std::size_t table_size() const;

    /// The grid's states at a step: [points][k].
    std::vector<double> states(std::size_t step) const;

    /// The step's table if it is held, or else null.
    const double* held(std::size_t step) const;

    /// For step 0 to the horizon. Quick if the step is held, or near the one asked for last.
    Continuation continuation(std::size_t step, const Control& control) const;

private:
    struct Segment;
    std::shared_ptr<const Segment> recompute(std::size_t latest, const Control& control) const;

    Problem problem_;
    Grid grid_;
    std::unique_ptr<const Scheme> scheme_;
    std::size_t stride_ = 1;
    std::shared_ptr<double[]> tables_;
    mutable std::shared_ptr<const Segment> recent_;  ///< read and written atomically
};

}  // namespace storvex
