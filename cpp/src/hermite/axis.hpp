#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

namespace storvex {

/// The weights of four neighbouring points, from point `first`.
struct Stencil {
    static constexpr std::size_t size = 4;
    std::size_t first;
    double weights[size];
};

/// Cubic Hermite interpolation along one axis. The slope at a point is that of the parabola
/// through it and its neighbours, so the curve is linear in the values. Beyond the ends it goes on
/// as a straight line.
class Axis {
public:
    /// Cell c lies between points c - 1 and c; the first and the last have no end. In a cell the
    /// weights are cubics in u = (y - origin) · inverse_width.
    struct Cell {
        double origin, inverse_width;
        std::size_t first;
        double cubics[4][Stencil::size];  ///< [power of u][point]

        /// The weights, given 1, u, u² and u³, or their integrals over any part of the cell.
        Stencil weigh(double u0, double u1, double u2, double u3) const {
            Stencil out{first, {}};
            for (std::size_t i = 0; i < Stencil::size; ++i) {
                out.weights[i] = (cubics[0][i] * u0 + cubics[1][i] * u1) +
                                 (cubics[2][i] * u2 + cubics[3][i] * u3);
            }
            return out;
        }
        Stencil value(double y) const {
            const double u = (y - origin) * inverse_width;
            Stencil out{first, {}};
            for (std::size_t i = 0; i < Stencil::size; ++i) {
                out.weights[i] =
                    cubics[0][i] + u * (cubics[1][i] + u * (cubics[2][i] + u * cubics[3][i]));
            }
            return out;
        }
        Stencil slope(double y) const {
            const double u = (y - origin) * inverse_width;
            return weigh(0, inverse_width, 2 * u * inverse_width, 3 * u * u * inverse_width);
        }
    };

    explicit Axis(std::vector<double> points);

    std::size_t size() const { return points_.size(); }
    double operator[](std::size_t i) const { return points_[i]; }
    const double* data() const { return points_.data(); }
    const Cell& cell(std::size_t index) const { return cells_[index]; }
    const Cell& cell_at(double y) const { return cells_[locate(y)]; }

    /// The cell that holds y. A bucket seldom has two points, so no branch is mispredicted.
    std::size_t locate(double y) const {
        const std::size_t cell = first_cells_[bucket(y)];
        return walk(cell + (points_[cell] <= y), y);
    }

    /// The same, for a y that is in cell `from` or not far above it.
    std::size_t walk(std::size_t from, double y) const {
        while (from < size() && points_[from] <= y) ++from;
        return from;
    }

private:
    /// Buckets widen away from 0 as the points do: a float's leading bits go as its logarithm.
    std::size_t bucket(double y) const {
        const std::uint64_t away =
            std::min((bits(std::abs(y) + unit_) - bits(unit_)) >> shift_, side_);
        return std::size_t(side_ + (away ^ -std::uint64_t(y < 0)) + (y < 0));
    }
    static std::uint64_t bits(double number) {
        std::uint64_t out;
        std::memcpy(&out, &number, sizeof out);
        return out;
    }
    void index();

    std::vector<double> points_;
    std::vector<Cell> cells_;
    double unit_ = 1;
    std::uint64_t shift_ = 0, side_ = 0;    ///< side_: the buckets on each side of 0
    std::vector<std::size_t> first_cells_;  ///< by bucket; never the last cell
};

}  // namespace storvex
