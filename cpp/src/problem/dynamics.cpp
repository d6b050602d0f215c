#include "storvex/dynamics.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "storvex/errors.hpp"
#include "support/matrix.hpp"

namespace storvex {
namespace {

std::vector<double> count_up(std::size_t count) {
    std::vector<double> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0.0);
    return numbers;
}

/// Of matrices [step][k][k].
bool diagonal(const std::vector<double>& matrices, std::size_t k) {
    for (std::size_t i = 0; i < matrices.size(); ++i) {
        if (matrices[i] != 0 && i % k != i / k % k) return false;
    }
    return true;
}

}  // namespace

Dynamics::Dynamics(std::size_t factors, std::size_t shock_size, const std::vector<double>& outcomes,
                   const std::vector<double>& weights)
    : factors_(factors), shock_size_(shock_size) {
    require(factors >= 1 && factors <= max_factors, "A state must have from 1 to ", max_factors,
            " factors, got ", factors, ".");
    require(shock_size >= 1 && shock_size <= (outcomes.empty() ? max_factors : 1),
            "A normal shock has from 1 to ", max_factors, " numbers and a sampled one has 1, got ",
            shock_size, ".");
    require(weights.size() == outcomes.size(), "weights must have one entry for each of ",
            outcomes.size(), " outcomes, got ", weights.size(), ".");
    std::vector<std::pair<double, double>> law;
    double total = 0;
    for (std::size_t i = 0; i < outcomes.size(); ++i) {
        require(std::isfinite(outcomes[i]) && weights[i] >= 0,
                "Outcomes must be finite and weights at least 0, got ", outcomes[i], " and ",
                weights[i], ".");
        if (weights[i] > 0) law.emplace_back(outcomes[i], weights[i]);
        total += weights[i];
    }
    require(outcomes.empty() || (total > 0 && std::isfinite(total)),
            "weights must have a finite sum above 0, got ", total, ".");
    std::sort(law.begin(), law.end());
    for (const auto& [outcome, weight] : law) {
        outcomes_.push_back(outcome);
        weights_.push_back(weight / total);
    }
    std::partial_sum(weights_.begin(), weights_.end(), std::back_inserter(cumulative_));
}

void Dynamics::admit(const char* name, const std::vector<double>& table, std::size_t size) {
    const std::size_t steps = table.size() / size;
    require(steps > 0 && table.size() % size == 0, name, " must have ", size,
            " numbers, once or for each step, got ", table.size(), ".");
    for (const double x : table) require(std::isfinite(x), name, " must be finite, got ", x, ".");
    if (steps > 1) steps_ = steps_ == 1 ? steps : std::min(steps_, steps);
}

void Dynamics::draw(Random& random, double* shock) const {
    if (weights_.empty()) {
        std::generate_n(shock, shock_size_, [&] { return random.normal(); });
    } else {
        const auto found =
            std::upper_bound(cumulative_.begin(), cumulative_.end() - 1, random.uniform());
        *shock = outcomes_[std::size_t(found - cumulative_.begin())];
    }
}

Linear::Linear(std::size_t factors, std::size_t shock_size, std::vector<double> mu,
               std::vector<double> phi, std::vector<double> loadings,
               const std::vector<double>& outcomes, const std::vector<double>& weights)
    : Dynamics(factors, shock_size, outcomes, weights),
      mu_(std::move(mu)),
      phi_(std::move(phi)),
      loadings_(std::move(loadings)) {
    admit("mu", mu_, factors);
    admit("phi", phi_, factors * factors);
    admit("loadings", loadings_, factors * shock_size);
    independent_ = shock_size == factors && diagonal(phi_, factors) && diagonal(loadings_, factors);
    const std::vector<double>& law = this->weights();
    if (law.empty()) return;
    shock_variance_ = 0;
    for (std::size_t i = 0; i < law.size(); ++i) shock_mean_ += law[i] * outcome(i);
    for (std::size_t i = 0; i < law.size(); ++i) {
        shock_variance_ += law[i] * (outcome(i) - shock_mean_) * (outcome(i) - shock_mean_);
    }
}

Linear Linear::geometric(std::size_t factors, std::vector<double> mu,
                         std::vector<double> loadings) {
    const Matrix phi = Matrix::identity(std::min(factors, max_factors));
    Linear dynamics(factors, factors, std::move(mu), phi.numbers, std::move(loadings));
    dynamics.logarithmic_ = true;
    return dynamics;
}

double Linear::push(std::size_t step, std::size_t factor, const double* shock) const {
    return mu(step)[factor] + dot(loadings(step) + factor * shock_size(), shock, shock_size());
}

void Linear::noise_covariance(std::size_t step, double* out) const {
    const std::size_t k = factors(), q = shock_size();
    const double* rows = loadings(step);
    for (std::size_t i = 0; i < k; ++i) {
        for (std::size_t j = 0; j < k; ++j) {
            out[i * k + j] = shock_variance_ * dot(rows + i * q, rows + j * q, q);
        }
    }
}

void Linear::matrix(std::size_t step, const double* shock, double* out) const {
    const std::size_t k = factors();
    for (std::size_t i = 0; i < k; ++i, out += 1 + k) {
        std::copy_n(phi(step) + i * k, k, out + 1);
        out[0] = logarithmic_ ? 0 : push(step, i, shock);
        if (logarithmic_) out[1 + i] = std::exp(push(step, i, shock));
    }
}

void Linear::advance(std::size_t step, const double* shock, const double* state,
                     double* next) const {
    const std::size_t k = factors();
    const double *means = mu(step), *kept = phi(step), *sizes = loadings(step);
    if (independent_) {
        for (std::size_t i = 0; i < k; ++i) {
            const double move = means[i] + sizes[i * (k + 1)] * shock[i];
            next[i] =
                logarithmic_ ? state[i] * std::exp(move) : move + kept[i * (k + 1)] * state[i];
        }
        return;
    }
    for (std::size_t i = 0, q = shock_size(); i < k; ++i) {
        const double move = means[i] + dot(sizes + i * q, shock, q);
        next[i] = logarithmic_ ? state[i] * std::exp(move) : move + dot(kept + i * k, state, k);
    }
}

void Linear::moments(std::size_t step, const double* state, double* mean_matrix,
                     double* covariance) const {
    const std::size_t k = factors();
    double shock[max_factors], mean[max_factors];
    std::fill_n(shock, shock_size(), shock_mean_);
    matrix(step, shock, mean_matrix);
    noise_covariance(step, covariance);
    if (!logarithmic_) return;
    for (std::size_t i = 0; i < k; ++i) {
        double& growth = mean_matrix[i * (1 + k) + 1 + i];
        growth *= std::exp(covariance[i * k + i] / 2);
        mean[i] = growth * state[i];
    }
    for (std::size_t i = 0; i < k * k; ++i) {
        covariance[i] = mean[i / k] * mean[i % k] * std::expm1(covariance[i]);
    }
}

Sampled::Sampled(std::size_t factors, std::vector<double> matrices,
                 const std::vector<double>& weights)
    : Dynamics(factors, 1, count_up(weights.size()), weights),
      count_(weights.size()),
      matrices_(std::move(matrices)) {
    require(count_ > 0, "matrices must hold at least one matrix.");
    admit("matrices", matrices_, count_ * factors * (1 + factors));
}

const double* Sampled::find(std::size_t step, double shock) const {
    const std::size_t size = factors() * (1 + factors());
    return at(matrices_, count_ * size, step) + std::size_t(shock) * size;
}

void Sampled::matrix(std::size_t step, const double* shock, double* out) const {
    std::copy_n(find(step, *shock), factors() * (1 + factors()), out);
}

void Sampled::advance(std::size_t step, const double* shock, const double* state,
                      double* next) const {
    apply_affine(find(step, *shock), state, factors(), next);
}

void Sampled::moments(std::size_t step, const double* state, double* mean_matrix,
                      double* covariance) const {
    const std::size_t k = factors();
    std::fill_n(mean_matrix, k * (1 + k), 0.0);
    std::fill_n(covariance, k * k, 0.0);
    for (std::size_t n = 0; n < weights().size(); ++n) {
        add_scaled(weights()[n], find(step, outcome(n)), k * (1 + k), mean_matrix);
    }
    double mean[max_factors], away[max_factors];
    apply_affine(mean_matrix, state, k, mean);
    for (std::size_t n = 0; n < weights().size(); ++n) {
        apply_affine(find(step, outcome(n)), state, k, away);
        add_scaled(-1, mean, k, away);
        for (std::size_t i = 0; i < k; ++i) {
            add_scaled(weights()[n] * away[i], away, k, covariance + i * k);
        }
    }
}

}  // namespace storvex
