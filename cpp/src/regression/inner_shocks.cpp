#include "regression/inner_shocks.hpp"

#include <algorithm>
#include <numeric>

#include "support/normal.hpp"

namespace storvex {

bool InnerShocks::random(const Dynamics& dynamics, std::size_t wanted) {
    const std::size_t outcomes = dynamics.weights().size();
    return outcomes == 0 || outcomes > std::max<std::size_t>(wanted, 16);
}

InnerShocks::InnerShocks(const Dynamics& dynamics, std::size_t wanted)
    : dynamics_(dynamics), weights_(dynamics.weights()) {
    if (!random(dynamics, wanted)) return;
    const std::size_t count = wanted + wanted % 2;
    std::partial_sum(weights_.begin(), weights_.end(), std::back_inserter(cumulative_));
    if (weights_.empty()) strata_.resize(dynamics.shock_size() * count / 2);
    weights_.assign(count, 1 / double(count));
}

void InnerShocks::advance(std::size_t step, const double* state, Random& random, double* next) {
    if (!strata_.empty()) return advance_in_pairs(step, state, random, next);
    for (std::size_t n = 0; n < weights_.size(); ++n, next += dynamics_.factors()) {
        std::size_t outcome = n;
        if (!cumulative_.empty()) {
            const double level = (double(n) + random.uniform()) / double(weights_.size());
            const auto found = std::upper_bound(cumulative_.begin(), cumulative_.end() - 1, level);
            outcome = std::size_t(found - cumulative_.begin());
        }
        const double shock = dynamics_.outcome(outcome);
        dynamics_.advance(step, &shock, state, next);
    }
}

void InnerShocks::advance_in_pairs(std::size_t step, const double* state, Random& random,
                                   double* next) {
    static const NormalTail beyond;
    const std::size_t k = dynamics_.factors(), q = dynamics_.shock_size();
    const std::size_t pairs = weights_.size() / 2;
    for (Index* own = strata_.data(); own < strata_.data() + strata_.size(); own += pairs) {
        std::iota(own, own + pairs, Index{0});
    }
    const auto* linear = dynamic_cast<const Linear*>(&dynamics_);
    double shock[max_factors] = {}, centre[max_factors];
    dynamics_.advance(step, shock, state, centre);

    for (std::size_t n = 0; n < pairs; ++n, next += 2 * k) {
        for (std::size_t d = 0; d < q; ++d) {
            // One random number picks among the strata that are left. Its remainder gives the sign,
            // and the place in the stratum.
            Index* left = &strata_[d * pairs + n];
            const double at = random.uniform() * double(int(pairs - n));
            const int pick = int(at);
            const double place = 2 * (at - pick) - 1;
            const double tail = (left[pick] + std::abs(place)) * weights_[0];
            left[pick] = left[0];
            shock[d] = std::copysign(beyond(std::min(tail, 0.5)), place);
        }
        dynamics_.advance(step, shock, state, next);

        double* opposite = next + k;
        if (!linear) {
            for (std::size_t d = 0; d < q; ++d) shock[d] = -shock[d];
            dynamics_.advance(step, shock, state, opposite);
        } else if (linear->logarithmic()) {
            for (std::size_t d = 0; d < k; ++d) {
                opposite[d] = centre[d] * (centre[d] / std::max(next[d], 1e-300));
            }
        } else {
            for (std::size_t d = 0; d < k; ++d) opposite[d] = 2 * centre[d] - next[d];
        }
    }
}

}  // namespace storvex
