#include "storage/levels.hpp"

#include <cmath>

namespace storvex::storage {

namespace {

constexpr std::size_t most_gaps = 2000;
constexpr double tolerance = 0.002;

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
// is lost is about the moves' misfit times the spacing over the span.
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

    std::size_t gaps = 1;
    for (; gaps < most_gaps; ++gaps) {
        const auto n = double(gaps);
        if (move > 0 && n * move < 1 - 1e-9) continue;
        double misfits = (misfit(n * up) + misfit(n * down)) / 2 + std::min(mean_misfit, n * leak);
        if (irregular) misfits = std::max(misfits, mean_misfit / 2);
        if (misfits <= tolerance * n) break;
    }
    return gaps + 1;
}

}  // namespace storvex::storage
