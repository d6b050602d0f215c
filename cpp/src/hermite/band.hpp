#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "hermite/axis.hpp"
#include "storvex/control.hpp"
#include "storvex/dynamics.hpp"
#include "support/machine.hpp"

namespace storvex {

/// One step's noise along an axis: `scale` times a shock of `dynamics`, less its mean.
///
/// A band integrates over normal noise that is held within limits, which keeps the band narrow.
/// The martingale holds its noise within the same limits, so its mean is still exactly 0.
struct AxisNoise {
    const Linear& dynamics;
    double scale;

    bool normal() const { return dynamics.weights().empty(); }

    /// In standard deviations. Values that grow as exp(y) weigh the tail more.
    double reach() const { return 6 + (dynamics.logarithmic() ? scale : 0); }

    double limit(double noise) const {
        return normal() ? std::clamp(noise, -reach() * scale, reach() * scale) : noise;
    }

    /// A sampled law's outcomes, in increasing order.
    double outcome(std::size_t i) const {
        return scale * (dynamics.outcome(rank(i)) - dynamics.shock_mean());
    }
    double weight(std::size_t i) const { return dynamics.weights()[rank(i)]; }
    double least() const { return normal() ? -reach() * scale : outcome(0); }
    double most() const {
        return normal() ? reach() * scale : outcome(dynamics.weights().size() - 1);
    }

private:
    std::size_t rank(std::size_t i) const {
        return scale < 0 ? dynamics.weights().size() - 1 - i : i;
    }
};

/// The banded matrix that takes values at an axis's points y to the mean of their Hermite curve
/// at slope · y + noise. It is made of exact integrals over the cells.
class Band {
public:
    Band(const Axis& axis, double slope, const AxisNoise& noise, const Control& control);

    /// Works along the middle index of tables [outer][points][inner].
    void apply(const double* in, std::size_t outer, std::size_t inner, double* out,
               const Control& control) const;

    /// For one table [points][inner], writes only the rows from `first` to before `end`. Both are
    /// multiples of block_rows, or the count of points. Row `first` goes to the start of `out`.
    void apply_rows(const double* in, std::size_t inner, std::size_t first, std::size_t end,
                    double* out) const;

    /// A rough time for one table, in nanoseconds.
    double cost(std::size_t inner) const;

    std::size_t bytes() const;

private:
    /// `out` is where block `from` goes.
    void multiply(const double* in, std::size_t inner, std::size_t strip, std::size_t from,
                  std::size_t to, double* out) const;

    std::size_t points_;
    std::vector<std::size_t> first_;   ///< by block: its first column
    std::vector<std::size_t> starts_;  ///< by block: the columns of all blocks before it
    Buffer weights_;
};

}  // namespace storvex
