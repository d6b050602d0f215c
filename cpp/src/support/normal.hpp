#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace storvex {

/// The standard normal law at a point, in a form that keeps its precision in both tails.
struct NormalAt {
    double z, density;
    double tail;  ///< the probability of being further from 0, on the same side

    explicit NormalAt(double point)
        : z(point),
          density(0.3989422804014327 * std::exp(-z * z / 2)),
          tail(std::erfc(std::abs(z) * 0.7071067811865476) / 2) {}

    /// The probability between this point and a higher one.
    double mass_to(const NormalAt& upper) const {
        if (z >= 0) return tail - upper.tail;
        return upper.z < 0 ? upper.tail - tail : 1 - tail - upper.tail;
    }
};

/// The z that a standard normal number stays below with a probability of 1e-12 or more.
double normal_quantile(double probability);

/// The z that it exceeds with a probability of up to 1/2, from cubics that are right to 1e-8. It is
/// hundreds of times as quick.
class NormalTail {
public:
    NormalTail();

    double operator()(double probability) const {
        if (probability < least) return -normal_quantile(probability);
        // A float's leading bits go as its logarithm, and the rest give the place in that cell.
        constexpr std::uint64_t cell_size = (std::uint64_t{1} << 52) / per_octave;
        std::uint64_t bits;
        std::memcpy(&bits, &probability, sizeof bits);
        const auto& c = cubics_[bits / cell_size - (1022 - octaves) * per_octave];
        const double u = double(std::int64_t(bits % cell_size)) / double(cell_size);
        return c[0] + u * (c[1] + u * (c[2] + u * c[3]));
    }

private:
    static constexpr std::size_t octaves = 20, per_octave = 64;
    static constexpr double least = 0.5 / (1 << octaves);

    std::array<std::array<double, 4>, octaves * per_octave + 1> cubics_{};  ///< the last is for 1/2
};

}  // namespace storvex
