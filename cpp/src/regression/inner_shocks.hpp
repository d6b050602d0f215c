#pragma once

#include <cstddef>
#include <vector>

#include "storvex/dynamics.hpp"
#include "storvex/moves.hpp"

namespace storvex {

/// The shocks over which a state's next values are averaged. The mean has no bias, and far less
/// noise than one of independent draws.
///
/// Few outcomes are all taken. Many are drawn once from each of some equally likely strata. Normal
/// shocks come in opposite pairs, and the sizes of each of their numbers fill such strata, in an
/// order of its own: a Latin hypercube.
class InnerShocks {
public:
    /// The dynamics must outlive it.
    InnerShocks(const Dynamics& dynamics, std::size_t wanted);

    /// Whether they are drawn, and so give no exact mean.
    static bool random(const Dynamics& dynamics, std::size_t wanted);

    const std::vector<double>& weights() const { return weights_; }

    /// Writes next[shock][k] for a state.
    void advance(std::size_t step, const double* state, Random& random, double* next);

private:
    void advance_in_pairs(std::size_t step, const double* state, Random& random, double* next);

    const Dynamics& dynamics_;
    std::vector<double> weights_;
    std::vector<double> cumulative_;  ///< of the probabilities of outcomes that are drawn
    std::vector<Index> strata_;       ///< [number of the shock][pair]
};

}  // namespace storvex
