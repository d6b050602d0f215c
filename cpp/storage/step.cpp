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

Step::Best Step::best_margin(Order order, double price) const {
    const std::vector<double>& margins = asset_.margins;
    const auto with = [&](std::size_t i) {
        order.margin = margins[i];
        return Best{order, reward(order)(price)};
    };
    const double balanced = asset_.forecast_bias[step_] - order.net_export * asset_.hours;
    auto start = std::size_t(std::lower_bound(margins.begin(), margins.end() - 1, balanced) -
                             margins.begin());
    if (start > 0 && balanced - margins[start - 1] < margins[start] - balanced) --start;

    Best best = with(start);
    const auto improves = [&](std::size_t i) {
        const Best other = with(i);
        const double rounding = 1e-12 * std::abs(price * other.order.margin);
        return other.reward > best.reward + rounding ? (best = other, true) : false;
    };
    // The reward is concave in the margin if a shortage costs more than a surplus earns, and
    // otherwise convex.
    if (asset_.shortage_price[step_] + asset_.shortage_slope * price >=
        asset_.surplus_price[step_] + asset_.surplus_slope * price) {
        std::size_t i = start;
        while (i + 1 < margins.size() && improves(i + 1)) ++i;
        if (i == start)
            while (i > 0 && improves(i - 1)) --i;
    } else {
        improves(0);
        improves(margins.size() - 1);
    }
    return best;
}

}  // namespace storvex::storage
