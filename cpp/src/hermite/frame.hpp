#pragma once

#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

#include "storvex/problem.hpp"
#include "support/matrix.hpp"

namespace storvex {

/// The most factors for a lattice, whose size and stencils grow exponentially with them.
inline constexpr std::size_t max_axes = 5;

/// The mean of the state, or of its logarithm, at steps 0 to the horizon: [step][k].
std::vector<double> mean_path(const Problem& problem);

/// Linear dynamics in a lattice's coordinates, where y' = drift y + noise, and the noise has mean 0
/// and is independent between axes.
class Frame {
public:
    /// Empty if the noise is not independent along these directions.
    static std::optional<Frame> along(const Problem& problem, const Matrix& directions);

    const Matrix& inverse() const { return inverse_; }

    /// [k][k]
    const double* drift(std::size_t step) const { return &drifts_[slot(step) * k_ * k_]; }

    /// A normal noise's standard deviation, or the multiple of a sampled shock.
    double scale(std::size_t step, std::size_t axis) const {
        return scales_[slot(step) * k_ + axis];
    }

    /// The standard deviation of the state at a step from 1 to the horizon.
    double deviation(std::size_t step, std::size_t axis) const {
        return deviations_[(step - 1) * k_ + axis];
    }

    double noise(std::size_t step, std::size_t axis, const double* shock) const {
        const std::size_t q = dynamics_->shock_size();
        const double* row = &loadings_[(slot(step) * k_ + axis) * q];
        return q == 1 ? *row * (*shock - dynamics_->shock_mean()) : dot(row, shock, q);
    }

    /// Writes states[count][k]: those with y on all axes but the last, and each of `lasts` on that.
    void to_states(std::size_t step, const double* y, const double* lasts, std::size_t count,
                   double* states) const;

    /// Writes drift · y for a state, which is the mean of the next y. `k` may be a constant.
    template <class Count>
    void next_mean(std::size_t step, const double* state, Count k, double* mean) const {
        double away[max_axes] = {}, y[max_axes] = {};
        for (std::size_t d = 0; d < k; ++d) {
            const double x = dynamics_->logarithmic() ? std::log(state[d]) : state[d];
            away[d] = x - means_[step * k + d];
        }
        apply_linear(inverse_.data(), away, k, y);
        apply_linear(drift(step), y, k, mean);
    }

private:
    Frame(const Problem& problem, const Matrix& directions);
    void find_deviations(std::size_t horizon);
    std::size_t slot(std::size_t step) const { return dynamics_->steps() == 1 ? 0 : step; }

    const Linear* dynamics_;
    std::size_t k_;
    Matrix directions_, inverse_;
    std::vector<double> means_, drifts_, loadings_, scales_, deviations_;
};

}  // namespace storvex
