#pragma once

#include <cstddef>

#include "storvex/solution.hpp"
#include "support/machine.hpp"

namespace storvex {

/// A solution forward in time: each step's continuation, and the values of the step after it, as a
/// martingale needs them. Between checkpoints, one recursion gives both.
class Playback {
public:
    /// Both must outlive it.
    Playback(const Solution& solution, const Control& control);

    /// Steps must come in order, from 0.
    void turn_to(std::size_t step);

    const Solution& solution() const { return solution_; }

    /// Each is valid until the next turn.
    const double* continuation() const { return continuation_; }
    const double* next_values() const { return next_values_; }

private:
    /// Runs the recursion from step `latest_`, which is held, back to step `first`.
    void recompute(std::size_t first);

    double* values(std::size_t step) const { return &values_[(latest_ - step) * size_]; }
    double* continuation_before(std::size_t step) const {
        return &continuations_[keeps_both_ ? (latest_ - step) * size_ : 0];
    }

    const Solution& solution_;
    const Control& control_;
    std::size_t size_, latest_ = 0;
    bool keeps_both_;  ///< or else only the values, so as to take no more than the solution's limit
    Buffer values_, continuations_;
    const double *continuation_ = nullptr, *next_values_ = nullptr;
};

}  // namespace storvex
