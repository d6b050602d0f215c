#include <algorithm>
#include <cmath>
#include <utility>

#include "hermite/hermite.hpp"

namespace storvex {
namespace {

/// The points whose values tell the error in a cell: three on each side.
constexpr std::size_t span = 6;

// A kink shows in the fourth differences. The sum of two neighbouring ones depends less on where in
// its cell the kink lies. The martingale's squared error sums over the cells to between 0.001 and
// 0.008 of the squares of these sums.
std::vector<double> kink_weights(const Axis& axis) {
    constexpr double error_share = 0.09;  // its square is the top of that range
    std::vector<double> weights(axis.size() * span);
    for (std::size_t i = 2; i + 3 < axis.size(); ++i) {
        const double per_cell = 1 / (axis[i + 1] - axis[i]);
        for (const std::size_t side : {0, 1}) {
            for (std::size_t a = side; a < side + 5; ++a) {
                double product = 1;
                for (std::size_t b = side; b < side + 5; ++b) {
                    if (b != a) product *= (axis[i - 2 + a] - axis[i - 2 + b]) * per_cell;
                }
                weights[i * span + a] += 24 * error_share / product;
            }
        }
    }
    return weights;
}

}  // namespace

std::vector<double> Hermite::occupancy(std::size_t step, std::size_t d) const {
    const Axis& axis = axes_[d];
    const double deviation = frame_.deviation(step, d);
    std::vector<double> shares(axis.size());
    if (deviation == 0) {
        shares[std::max<std::size_t>(axis.locate(0), 1) - 1] = 1;
        return shares;
    }
    for (std::size_t i = 1; i + 1 < axis.size(); ++i) {
        const double z = axis[i] / deviation;
        shares[i] =
            std::min(0.2 * std::exp(-z * z / 2) * (axis[i + 1] - axis[i - 1]) / deviation, 1.0);
    }
    // A normal law would hide a sample's spikes, so the latest shock's own law has half the say.
    const AxisNoise noise{dynamics_, frame_.scale(step - 1, d)};
    if (noise.normal() || noise.scale == 0) return shares;
    for (double& share : shares) share /= 2;
    for (std::size_t n = 0, cell = 0; n < dynamics_.weights().size(); ++n) {
        cell = axis.walk(cell, noise.outcome(n));
        shares[std::max<std::size_t>(std::min(cell, axis.size() - 3), 2)] += noise.weight(n) / 2;
    }
    return shares;
}

ErrorMoments Hermite::roughness(std::size_t step, const double* values) const {
    ErrorMoments moments(positions_);
    std::vector<double> bend(positions_), shares[max_axes];
    if (k_ > 3) return moments;  // cells are then so wide that paths meet them all
    for (std::size_t d = 0; d < k_; ++d) shares[d] = occupancy(step, d);
    for (std::size_t d = 0, outer = 1; d < k_; outer *= axes_[d++].size()) {
        if (frame_.deviation(step, d) == 0) continue;
        const Axis& axis = axes_[d];
        const std::size_t inner = points_ / outer / axis.size();
        const auto& weights = kink_weights_[d].get([&] { return kink_weights(axis); });
        std::vector<double> others{1};  // by the indices of the other axes
        for (std::size_t e = 0; e < k_; ++e) {
            if (e == d) continue;
            for (const double share : std::exchange(others, {})) {
                for (const double factor : shares[e]) others.push_back(share * factor);
            }
        }
        for (std::size_t i = 2; i + 3 < axis.size(); ++i) {
            const double share = (shares[d][i] + shares[d][i + 1]) / 2;
            for (std::size_t o = 0; o < outer && share > 0; ++o) {
                bend.resize(inner * positions_);
                kernels().combine(values + (o * axis.size() + i - 2) * bend.size(), bend.size(),
                                  nullptr, &weights[i * span], span, bend.size(), bend.data());
                for (std::size_t j = 0; j < inner; ++j) {
                    moments.add(share * others[o * inner + j], &bend[j * positions_]);
                }
            }
        }
    }
    return moments;
}

}  // namespace storvex
