#include "storage/levels.hpp"

#include <cmath>

namespace storvex::storage {

namespace {

constexpr std::size_t most_gaps = 20000;

/// Prices swing within a day, so a store seldom moves by more than this many hours of its power.
constexpr double swing_hours = 8;

/// The share of the value that may be lost: 0.1% at hourly steps. At 5 minutes it is 0.23%, as
/// each level costs twelve times the work.
double tolerance(double hours) { return 0.001 / std::cbrt(std::clamp(hours, 1.0 / 12, 1.0)); }

/// A move that ends a share f of the way between two levels has the variance f (1 - f), in
/// spacings squared. This is its mean over all f.
constexpr double mean_misfit = 1.0 / 6;

double misfit(double spacings) {
    const double f = spacings - std::floor(spacings);
    return f * (1 - f);
}

}  // namespace

// Values bend at levels that full-power moves reach from empty or from full. If both moves are
// whole numbers of spacings, those are all levels, and nothing is lost. Otherwise the share that
// is lost is about misfit · spacing / sqrt(swing · move) / 4. That is the median over
// batteries of 0.5 to 24 hours, at steps of 5 to 60 minutes, on day-ahead and real-time prices.
std::size_t choose_level_count(const Asset& asset, std::size_t horizon) {
    Range widest{0, 0};
    for (std::size_t t = 0; t < horizon; ++t) {
        const Range flows = Step(asset, t).flows();
        widest = {std::min(widest.low, flows.low), std::max(widest.high, flows.high)};
    }
    // Any other limit bends values at levels of its own, which no spacing fits.
    bool irregular = asset.tapers() || asset.deep_cost > 0 || !asset.margins.empty();
    for (std::size_t t = 0; t < horizon && !irregular; ++t) {
        const Step step(asset, t);
        const auto [low, high] = step.flows();
        irregular = (low != 0 && low != widest.low) || (high != 0 && high != widest.high) ||
                    step.bends() != std::array<double, 3>{} ||
                    asset.shortfall_cost(t, asset.min_level) > 0;
    }
    const double up = asset.stored(widest.high) / asset.span();
    const double down = -asset.stored(widest.low) / asset.span();
    const double leak = (1 - asset.retention) * asset.capacity / asset.span();
    const double move = std::max(up, down);
    if (move == 0) return irregular || leak > 0 ? 21 : 2;
    const double swing = std::min(1.0, move * std::max(1.0, swing_hours / asset.hours));

    require(move * most_gaps >= 1, "At full power, this battery takes ", std::round(1 / move),
            " steps to fill or empty, which is too many for automatic levels. "
            "Use longer steps or a smaller capacity, or give levels.");

    const double allowed = tolerance(asset.hours);
    auto gaps = std::size_t(std::ceil(1 / move - 1e-9));
    for (; gaps < most_gaps; ++gaps) {
        const auto n = double(gaps);
        const double misfits =
            (misfit(n * up) + misfit(n * down)) / 2 + std::min(mean_misfit, n * leak);
        const double loss = misfits / (4 * n * std::sqrt(swing * move));
        if (std::max(loss, irregular ? mean_misfit / (2 * n) : 0) <= allowed) break;
    }
    return gaps + 1;
}

}  // namespace storvex::storage
