#include "storage/step.hpp"

namespace storvex::storage {

namespace {

/// The normal loss function E max(0, e - z) for z from 0 to `reach`, as cubics that are right to
/// 1e-11. A retailer's decision needs it for every flow and margin, and erfc takes ten times as
/// long.
class NormalLoss {
public:
    static constexpr std::size_t reach = 8, density = 128;

    NormalLoss() {
        const auto slope = [](double z) { return -0.5 * std::erfc(z / std::sqrt(2.0)); };
        const auto loss = [&](double z) {
            return std::exp(-z * z / 2) / std::sqrt(2 * std::acos(-1.0)) + z * slope(z);
        };
        for (std::size_t i = 0; i < cubics_.size(); ++i) {
            const double left = double(i) / density, right = double(i + 1) / density;
            const double rise = loss(right) - loss(left);
            const double a = slope(left) / density, b = slope(right) / density;
            cubics_[i] = {loss(left), a, 3 * rise - 2 * a - b, a + b - 2 * rise};
        }
    }

    double operator()(double z) const {
        const int i = int(z * density);
        const double u = z * density - i;
        const auto& c = cubics_[std::size_t(i)];
        return c[0] + u * (c[1] + u * (c[2] + u * c[3]));
    }

private:
    std::array<std::array<double, 4>, reach * density + 1> cubics_;
};

const NormalLoss normal_loss;

}  // namespace

double expected_excess(double mean, double deviation) {
    const double sure = std::max(0.0, mean), distance = std::abs(mean);
    if (!(distance < NormalLoss::reach * deviation)) return sure;
    return sure + deviation * normal_loss(distance / deviation);
}

}  // namespace storvex::storage
