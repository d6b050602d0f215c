#pragma once

#include <cstddef>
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
            return weigh(1, u, u * u, u * u * u);
        }
        Stencil slope(double y) const {
            const double u = (y - origin) * inverse_width;
            return weigh(0, inverse_width, 2 * u * inverse_width, 3 * u * u * inverse_width);
        }
    };

    explicit Axis(std::vector<double> points);

    std::size_t size() const { return points_.size(); }
    double operator[](std::size_t i) const { return points_[i]; }
    const Cell& cell(std::size_t index) const { return cells_[index]; }
    const Cell& cell_at(double y) const { return cells_[locate(y)]; }

    /// The cell that holds y. The search has no branch to mispredict.
    std::size_t locate(double y) const {
        std::size_t below = 0;
        for (std::size_t left = size(); left > 1; left -= left / 2) {
            below += points_[below + left / 2 - 1] <= y ? left / 2 : 0;
        }
        return below + (points_[below] <= y);
    }

    /// The same, for a y that is in cell `from` or not far above it.
    std::size_t walk(std::size_t from, double y) const {
        while (from < size() && points_[from] <= y) ++from;
        return from;
    }

private:
    std::vector<double> points_;
    std::vector<Cell> cells_;
};

}  // namespace storvex
