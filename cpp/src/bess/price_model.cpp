#include "bess/price_model.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "bess/checks.hpp"
#include "storvex/errors.hpp"
#include "support/matrix.hpp"

namespace storvex::bess {

namespace {

/// Writes how the state moves with the price, for a covariance [k][k]. Returns the price's
/// variance, or 0 without a gain if there is none beyond rounding.
double regress(const std::vector<double>& covariance, const double* scale, std::size_t k,
               double* gain) {
    double size = 0;
    for (std::size_t i = 0; i < k; ++i) {
        gain[i] = dot(&covariance[i * k], scale, k);
        size += covariance[i * k + i] * scale[i] * scale[i];
    }
    const double variance = dot(gain, scale, k);
    const bool varies = variance > 1e-12 * std::abs(size);
    for (std::size_t i = 0; i < k; ++i) gain[i] = varies ? gain[i] / variance : 0;
    return varies ? variance : 0;
}

}  // namespace

PriceModel::PriceModel(std::shared_ptr<const Dynamics> dynamics, std::vector<double> start,
                       std::vector<double> shift, std::vector<double> scale)
    : dynamics_(std::move(dynamics)),
      start_(std::move(start)),
      shift_(std::move(shift)),
      scale_(std::move(scale)) {
    require(dynamics_ != nullptr, "dynamics is null. For certain prices give ones without noise.");
    const auto* linear = dynamic_cast<const Linear*>(dynamics_.get());
    geometric_ = linear && linear->logarithmic();
    check_state("start", start_, dynamics_->factors(), geometric_);
    require(!shift_.numbers.empty(), "shift is empty. Give one number, or one a step.");
    require(!scale_.empty() && scale_.size() % factors() == 0, "scale must have ", factors(),
            " numbers, or so many a step, got ", scale_.size(), ".");
    for (const double number : shift_.numbers) check_finite("shift", number);
    for (const double number : scale_) check_finite("scale", number);
}

std::size_t PriceModel::steps() const {
    const auto limit = [](std::size_t count) {
        return count > 1 ? count : std::numeric_limits<std::size_t>::max();
    };
    return std::min(limit(shift_.numbers.size()), limit(scale_.size() / factors()));
}

double PriceModel::operator()(std::size_t step, const double* state) const {
    return shift(step) + dot(scale(step), state, factors());
}

KalmanFilter::KalmanFilter(const PriceModel& prices, std::size_t steps, std::size_t first_seen)
    : prices_(prices) {
    const std::size_t k = prices.factors(), size = k * (1 + k);
    const std::size_t described = std::min(prices.dynamics().steps(), steps);
    require_memory(8.0 * (double(steps) * double(2 * k + 1) + double(described) * double(size)),
                   "the moments of prices", "Shorten the horizon.");
    means_.resize(steps * k), gains_.resize(steps * k), deviations_.resize(steps);
    transitions_.resize(described * size);

    std::vector<double> mean = prices.start();
    std::vector<double> covariance(k * k), noise(k * k), half(k * k), identity(k * k);
    for (std::size_t i = 0; i < k; ++i) identity[i * k + i] = 1;
    for (std::size_t t = 0; t < steps; ++t) {
        const std::size_t law = std::min(t, described - 1);
        double *const matrix = &transitions_[law * size], *const gain = &gains_[t * k];
        prices.dynamics().moments(law, mean.data(), matrix, noise.data());
        std::copy(mean.begin(), mean.end(), &means_[t * k]);
        predict(t, mean.data());

        // A price that the model holds to be certain can still come out otherwise. That is put
        // down to the usual noise, or else to all factors alike.
        const double variance = regress(covariance, prices.scale(t), k, gain);
        if (variance == 0 && regress(noise, prices.scale(t), k, gain) == 0) {
            regress(identity, prices.scale(t), k, gain);
        }
        deviations_[t] = std::sqrt(variance);

        // covariance = phi (covariance - what the price explains) phi' + noise
        const double explained = t >= first_seen ? variance : 0;
        const auto phi = [&](std::size_t row) { return matrix + row * (1 + k) + 1; };
        for (std::size_t i = 0; i < k; ++i) {
            for (std::size_t j = 0; j < k; ++j)
                covariance[i * k + j] -= explained * gain[i] * gain[j];
            for (std::size_t j = 0; j < k; ++j)
                half[j * k + i] = dot(phi(j), &covariance[i * k], k);
        }
        for (std::size_t i = 0; i < k * k; ++i) {
            covariance[i] = noise[i] + dot(&half[i / k * k], phi(i % k), k);
        }
    }
}

void KalmanFilter::update(std::size_t step, double price, double* state) const {
    const std::size_t k = prices_.factors();
    const double surprise = price - prices_(step, state);
    for (std::size_t i = 0; i < k; ++i) {
        state[i] += gains_[step * k + i] * surprise;
        if (prices_.geometric()) state[i] = std::max(state[i], 1e-9 * mean(step)[i]);
    }
}

void KalmanFilter::predict(std::size_t step, double* state) const {
    const std::size_t k = prices_.factors(), size = k * (1 + k);
    const double* rows = &transitions_[std::min(step * size, transitions_.size() - size)];
    if (k == 1) {
        *state = affine(rows, state, 1);
        return;
    }
    double next[max_factors];
    apply_affine(rows, state, k, next);
    std::copy_n(next, k, state);
}

}  // namespace storvex::bess
