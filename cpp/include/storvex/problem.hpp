#pragma once

#include <memory>
#include <vector>

#include "storvex/decisions.hpp"
#include "storvex/dynamics.hpp"

namespace storvex {

/// A convex switching problem: choose actions so as to maximise the expected sum of discounted
/// rewards and the scrap value.
class Problem {
public:
    /// Throws std::invalid_argument if the parts do not fit each other.
    Problem(std::shared_ptr<const Dynamics> dynamics, std::shared_ptr<const Decisions> decisions,
            std::vector<double> start, double discount = 1);

    const Dynamics& dynamics() const { return *dynamics_; }
    const Decisions& decisions() const { return *decisions_; }
    const std::vector<double>& start() const { return start_; }
    double discount() const { return discount_; }  ///< for one step

    std::size_t factors() const { return start_.size(); }
    std::size_t positions() const { return decisions_->positions(); }
    std::size_t horizon() const { return decisions_->horizon(); }

    /// The dynamics, if their noise is additive; otherwise null.
    const Linear* linear() const { return linear_; }

private:
    std::shared_ptr<const Dynamics> dynamics_;
    std::shared_ptr<const Decisions> decisions_;
    const Linear* linear_;
    std::vector<double> start_;
    double discount_;
};

}  // namespace storvex
