#include "storage/levels.hpp"

#include <cmath>

namespace storvex::storage {

namespace {

constexpr std::size_t most_gaps = 2000;
constexpr double tolerance = 0.0012;  ///< the share of the value that may be lost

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
// is lost is about misfit · spacing / span · sqrt(span / move) / 4. That is the median over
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

    std::size_t gaps = 1;
    for (; gaps < most_gaps; ++gaps) {
        const auto n = double(gaps);
        if (n * move < 1 - 1e-9) continue;
        const double misfits = (misfit(n * up) + misfit(n * down)) / 2;
        const double smooth = std::min(mean_misfit, n * leak),
                     rough = irregular ? mean_misfit / 2 : 0;
        if (std::max((misfits + smooth) / (4 * std::sqrt(move)), rough) <= tolerance * n) break;
    }
    return gaps + 1;
}

}  // namespace storvex::storage
