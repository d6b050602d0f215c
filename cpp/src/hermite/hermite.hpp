#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <tuple>
#include <type_traits>
#include <vector>

#include "hermite/axis.hpp"
#include "hermite/band.hpp"
#include "hermite/convolution.hpp"
#include "hermite/frame.hpp"
#include "solver/kernels.hpp"
#include "solver/scheme.hpp"
#include "support/lazy.hpp"

namespace storvex {

/// Values on a lattice, joined by cubic Hermite curves. Tables are [axis 0]...[axis k - 1][P].
///
/// The continuation table holds S(y) = E v(y + noise), a function of the *next* state's mean. The
/// noise is independent between axes and does not depend on the state, so the expectation is one
/// banded product along each axis. At a state with coordinates y the continuation is S(drift y).
class Hermite final : public Scheme {
public:
    Hermite(const Problem& problem, const Lattice& lattice);

    std::size_t points() const override { return points_; }
    std::size_t table_size() const override { return points_ * positions_; }
    void states(std::size_t step, std::size_t first, std::size_t count, double* out) const override;
    bool takes_banded_moves() const override { return true; }
    void maximise(std::size_t step, const Stage& stage, const double* continuation, double* values,
                  const Control& control) const override;
    void expect(std::size_t step, const double* values, double* continuation,
                const Control& control) const override;
    void evaluate(std::size_t step, const double* continuation, const double* state,
                  std::size_t first, std::size_t count, double* values,
                  double* gradients) const override;
    void martingale(const PathSteps& at, const double* continuation, const double* next_values,
                    double* expected, double* increments) const override;
    ErrorMoments roughness(std::size_t step, const double* values) const override;
    double martingale_cost(std::size_t inner_paths) const override;

    /// A continuation at one state, as a function of the position.
    template <std::size_t terms>
    struct Interpolant {
        const double* rows[terms];
        double weights[terms];

        double operator()(std::size_t position) const {
            double sums[Stencil::size];
            for (std::size_t i = 0; i < terms; ++i) {
                const double term = weights[i] * rows[i][position];
                sums[i % Stencil::size] = i < Stencil::size ? term : sums[i % Stencil::size] + term;
            }
            return (sums[0] + sums[1]) + (sums[2] + sums[3]);
        }
    };

    /// For k = 1 or 2 factors. It is quicker than evaluate() where few positions are read.
    template <std::size_t k>
    auto interpolant(std::size_t step, const double* continuation, const double* state) const {
        constexpr std::size_t n = Stencil::size;
        Stencil stencils[k];
        if (log_axes_) {
            weigh(step, state, stencils, nullptr);
        } else {
            double means[k];
            frame_.next_mean(step, state, Factors<k>(), means);
            locate(means, Factors<k>(), stencils);
        }
        Interpolant<k == 1 ? n : n * n> out;
        for (std::size_t i = 0; i < std::size(out.rows); ++i) {
            std::size_t row = stencils[k - 1].first + i % n;
            out.weights[i] = stencils[k - 1].weights[i % n];
            if constexpr (k == 2) {
                row += (stencils[0].first + i / n) * axes_[1].size();
                out.weights[i] *= stencils[0].weights[i / n];
            }
            out.rows[i] = continuation + row * positions_;
        }
        return out;
    }

    /// Weights on neighbouring points of an axis.
    struct Window {
        std::size_t first, count;
        const double* weights;
    };

    /// By path and axis, the weights of the continuation and of the next values in a martingale's
    /// increment. They serve any solution on the same lattice, until this thread weighs again.
    struct PathWeights {
        Stencil stencils[lanes][max_axes];
        Window windows[lanes][max_axes];
    };
    void weigh_paths(const PathSteps& at, PathWeights& out) const;

    /// For 1 or 2 factors, what martingale() writes for a path, `share` of the way from one
    /// position to the next.
    double increment(const PathWeights& weights, std::size_t path, const double* continuation,
                     const double* next_values, std::size_t position, double share) const;

private:
    template <std::size_t k>
    using Factors = std::integral_constant<std::size_t, k>;

    /// Calls visit(i, y) for points first + i, i < count.
    template <class Visit>
    void for_points(std::size_t first, std::size_t count, Visit visit) const;

    /// The sum of a table's rows, with a window on each axis, for `count` positions from `first`.
    void contract(const double* table, const Window* windows, std::size_t first, std::size_t count,
                  double* out) const;
    void contract(const double* table, const Stencil* stencils, std::size_t first,
                  std::size_t count, double* out) const;

    /// Writes each axis's weights for the continuation at a state, and unless `slopes` is null,
    /// those for its slope along the axis.
    void weigh(std::size_t step, const double* state, Stencil* stencils, Stencil* slopes) const;

    /// The stencils at y. `k` is the number of factors, here and below, and may be a constant.
    template <class Count>
    void locate(const double* y, Count k, Stencil* stencils) const {
        for (std::size_t d = 0; d < k; ++d) stencils[d] = axes_[d].cell_at(y[d]).value(y[d]);
    }

    template <class Count>
    void weigh_paths(const PathSteps& at, Count k, PathWeights& out) const;

    /// From f(y) to E f(slopes · y + noise).
    Convolution convolution(const double* slopes, const double* scales,
                            const Control& control) const;

    /// The continuation at the grid's own points, for a drift that mixes the axes.
    void pull_back(const double* drift, const double* continuation, double* out,
                   const Control& control) const;

    /// The Bellman maximum at the points from `first` to before `last`. If the problem `continues`,
    /// `values` holds their continuation before.
    void decide_in_place(std::size_t step, const Stage& stage, bool continues, std::size_t first,
                         std::size_t last, double* values, const Control& control) const;

    /// About how likely the state is to lie near each point of an axis.
    std::vector<double> occupancy(std::size_t step, std::size_t axis) const;

    std::shared_ptr<const Band> band(std::size_t axis, double slope, double scale,
                                     const Control& control) const;

    const Problem& problem_;
    Frame frame_;
    const Linear& dynamics_;
    std::vector<Axis> axes_;
    std::size_t k_, positions_, points_ = 1;
    bool log_axes_;  ///< whether each axis is one factor's logarithm

    Lazy<std::vector<double>> kink_weights_[max_axes];  ///< for roughness()

    using BandKey = std::tuple<std::size_t, double, double>;  ///< axis, slope and scale
    using Bands = std::map<BandKey, std::shared_ptr<const Band>>;
    mutable std::mutex mutex_;  ///< guards the next two
    mutable Bands bands_;
    mutable std::size_t band_bytes_ = 0;

    /// By axis, without noise and with it. Most steps have the bands of the one before.
    mutable std::atomic<const Bands::value_type*> latest_bands_[max_axes][2] = {};
};

}  // namespace storvex
