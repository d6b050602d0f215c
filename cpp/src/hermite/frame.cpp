#include "hermite/frame.hpp"

#include <algorithm>
#include <cmath>

#include "storvex/errors.hpp"

namespace storvex {
namespace {

/// A sum of products, or 0 if that is all that rounding leaves of it.
double clean_dot(const double* a, const double* b, std::size_t stride, std::size_t size,
                 double rounding) {
    double sum = 0, magnitude = 0;
    for (std::size_t i = 0; i < size; ++i) {
        sum += a[i] * b[i * stride];
        magnitude += std::abs(a[i] * b[i * stride]);
    }
    return std::abs(sum) <= rounding * magnitude ? 0 : sum;
}

}  // namespace

std::vector<double> mean_path(const Problem& problem) {
    const Linear& dynamics = *problem.linear();
    const std::size_t k = problem.factors();
    require_memory(8.0 * double(problem.horizon()) * double(k) * 4, "This horizon", "Shorten it.");
    std::vector<double> means((problem.horizon() + 1) * k);
    for (std::size_t d = 0; d < k; ++d) {
        means[d] = dynamics.logarithmic() ? std::log(problem.start()[d]) : problem.start()[d];
    }
    double shock[max_factors];
    std::fill_n(shock, dynamics.shock_size(), dynamics.shock_mean());
    for (std::size_t t = 0; t < problem.horizon(); ++t) {
        double* next = &means[(t + 1) * k];
        if (dynamics.logarithmic()) {
            for (std::size_t d = 0; d < k; ++d) next[d] = means[t * k + d] + dynamics.mu(t)[d];
        } else {
            dynamics.advance(t, shock, &means[t * k], next);
        }
    }
    return means;
}

Frame::Frame(const Problem& problem, const Matrix& directions)
    : dynamics_(problem.linear()),
      k_(problem.factors()),
      directions_(directions),
      inverse_(directions.inverse()),
      means_(mean_path(problem)) {}

std::optional<Frame> Frame::along(const Problem& problem, const Matrix& directions) {
    Frame frame(problem, directions);
    const Linear& dynamics = *problem.linear();
    const std::size_t k = frame.k_, q = dynamics.shock_size();
    const bool normal = dynamics.weights().empty();
    for (const double x : frame.inverse_.numbers) {
        if (!std::isfinite(x)) return {};
    }
    for (std::size_t t = 0; t < std::min(dynamics.steps(), problem.horizon()); ++t) {
        // Exact zeros and ones in the drift open the scheme's fast paths.
        const Matrix moved = Matrix(k, dynamics.phi(t)) * directions;
        for (std::size_t i = 0; i < k * k; ++i) {
            const double entry =
                clean_dot(&frame.inverse_(i / k, 0), moved.data() + i % k, k, k, 1e-12);
            frame.drifts_.push_back(std::abs(entry - 1) < 1e-13 ? 1 : entry);
        }
        for (std::size_t i = 0; i < k * q; ++i) {
            frame.loadings_.push_back(
                clean_dot(&frame.inverse_(i / q, 0), dynamics.loadings(t) + i % q, q, k, 1e-9));
        }
        const double* rows = &frame.loadings_[t * k * q];
        double lengths[max_factors];
        for (std::size_t i = 0; i < k; ++i) {
            lengths[i] = std::sqrt(dot(rows + i * q, rows + i * q, q));
            frame.scales_.push_back(normal ? lengths[i] : rows[i]);
            for (std::size_t j = 0; j < i; ++j) {
                const double shared = dot(rows + i * q, rows + j * q, q);
                if (!(std::abs(shared) <= 1e-8 * lengths[i] * lengths[j])) return {};
            }
        }
    }
    frame.find_deviations(problem.horizon());
    return frame;
}

void Frame::find_deviations(std::size_t horizon) {
    std::vector<double> covariance(k_ * k_), half(k_ * k_);
    deviations_.reserve(horizon * k_);
    for (std::size_t t = 0; t < horizon; ++t) {
        for (std::size_t i = 0; i < k_; ++i)
            apply_linear(covariance.data(), drift(t) + i * k_, k_, &half[i * k_]);
        for (std::size_t i = 0; i < k_; ++i) {
            apply_linear(half.data(), drift(t) + i * k_, k_, &covariance[i * k_]);
            double& variance = covariance[i * k_ + i];
            variance += scale(t, i) * scale(t, i) * dynamics_->shock_variance();
            deviations_.push_back(std::sqrt(std::abs(variance)));
        }
    }
}

void Frame::to_states(std::size_t step, const double* y, const double* lasts, std::size_t count,
                      double* states) const {
    for (std::size_t d = 0; d < k_; ++d) {
        const double* row = directions_.data() + d * k_;
        const double base = means_[step * k_ + d] + dot(row, y, k_ - 1), slope = row[k_ - 1];
        for (std::size_t i = 0; i < count; ++i) states[i * k_ + d] = base + slope * lasts[i];
    }
    if (!dynamics_->logarithmic()) return;
    for (std::size_t i = 0; i < count * k_; ++i) states[i] = std::exp(states[i]);
}

}  // namespace storvex
