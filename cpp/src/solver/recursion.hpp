#pragma once

#include <cstddef>

#include "solver/scheme.hpp"
#include "support/machine.hpp"

namespace storvex {

/// The backward recursion, a step at a time. Solving, filling in between checkpoints and the
/// bounds all go through it, and so get the same bits.
class BackwardRecursion {
public:
    BackwardRecursion(const Problem& problem, const Scheme& scheme, const Control& control)
        : problem_(problem),
          scheme_(scheme),
          control_(control),
          values_(allocate(scheme.table_size())) {}

    /// Finds the values of `step`. Its continuation is null at the horizon.
    void maximise(std::size_t step, const Stage& stage, const double* continuation) {
        scheme_.maximise(step, stage, continuation, values_.get(), control_);
        step_ = step;
    }
    void maximise(std::size_t step, const double* continuation) {
        maximise(step, scheme_.stage(problem_, step), continuation);
    }

    /// Writes the continuation of the step before the one maximised last.
    void expect(double* continuation) const {
        scheme_.expect(step_ - 1, values_.get(), continuation, control_);
    }

    const double* values() const { return values_.get(); }

private:
    const Problem& problem_;
    const Scheme& scheme_;
    const Control& control_;
    Buffer values_;
    std::size_t step_ = 0;
};

}  // namespace storvex
