#include "support/normal.hpp"

#include <algorithm>

namespace storvex {

// Newton's method cannot overshoot on a convex tail.
double normal_quantile(double probability) {
    const double tail = std::min(probability, 1 - probability);
    double z = 0;
    for (int i = 0; i < 30; ++i) {
        const NormalAt at(z);
        z += (at.tail - tail) / at.density;
    }
    return probability < 0.5 ? -z : z;
}

NormalTail::NormalTail() {
    const auto edge = [](std::size_t cell) {
        return std::ldexp(1 + double(cell % per_octave) / per_octave, int(cell / per_octave)) *
               least;
    };
    NormalAt from(-normal_quantile(least));
    for (std::size_t cell = 0; cell + 1 < cubics_.size(); ++cell) {
        const NormalAt to(-normal_quantile(edge(cell + 1)));
        const double width = edge(cell + 1) - edge(cell), rise = to.z - from.z;
        const double a = -width / from.density, b = -width / to.density;
        cubics_[cell] = {from.z, a, 3 * rise - 2 * a - b, a + b - 2 * rise};
        from = to;
    }
}

}  // namespace storvex
