#include "hermite/hermite.hpp"

namespace storvex {

// The continuation is the sum of w_i S(y_i) over a stencil, and S(y_i) is the exact mean of
// v(y_i + noise). So the sum of w_i [S(y_i) - v(y_i + noise)] has mean 0, at any state, and it
// takes no integral. Its second half interpolates v at the path's next state.
template <class Count>
void Hermite::weigh_paths(const PathSteps& at, Count k, PathWeights& out) const {
    auto& stencils = out.stencils;
    auto& windows = out.windows;
    // A path's work is one long chain. Taking each link for all paths lets the CPU overlap them.
    double y[lanes][max_axes];
    for (std::size_t i = 0; i < at.count; ++i)
        frame_.next_mean(at.step, at.states + i * k, k, y[i]);
    for (std::size_t i = 0; i < at.count; ++i) locate(y[i], k, stencils[i]);

    thread_local std::vector<double> rooms[max_axes];
    for (std::size_t d = 0; d < k; ++d) {
        std::vector<double>& room = rooms[d];
        const Axis& axis = axes_[d];
        const AxisNoise law{dynamics_, frame_.scale(at.step, d)};
        double next[lanes][Stencil::size];
        const Axis::Cell* cells[lanes][Stencil::size];
        std::size_t total = 0;
        for (std::size_t i = 0; i < at.count; ++i) {
            const double noise =
                law.limit(frame_.noise(at.step, d, at.shocks + i * dynamics_.shock_size()));
            for (std::size_t a = 0; a < Stencil::size; ++a) {
                next[i][a] = axis[stencils[i][d].first + a] + noise;
            }
        }
        for (std::size_t i = 0; i < at.count; ++i) {
            for (std::size_t a = 0; a < Stencil::size; ++a) cells[i][a] = &axis.cell_at(next[i][a]);
            Window& window = windows[i][d];
            window.first = cells[i][0]->first;
            window.count = cells[i][Stencil::size - 1]->first + Stencil::size - window.first;
            total += window.count;
        }
        room.assign(total, 0.0);
        for (std::size_t a = 0; a < Stencil::size; ++a) {
            double* weights = room.data();
            for (std::size_t i = 0; i < at.count; weights += windows[i++][d].count) {
                const Stencil inner = cells[i][a]->value(next[i][a]);
                add_scaled(stencils[i][d].weights[a], inner.weights, Stencil::size,
                           weights + (inner.first - windows[i][d].first));
                windows[i][d].weights = weights;
            }
        }
    }
}

void Hermite::weigh_paths(const PathSteps& at, PathWeights& out) const {
    k_ == 1 ? weigh_paths(at, Factors<1>(), out) : weigh_paths(at, k_, out);
}

void Hermite::martingale(const PathSteps& at, const double* continuation, const double* next_values,
                         double* expected, double* increments) const {
    PathWeights weights;
    weigh_paths(at, weights);
    for (std::size_t i = 0; i < at.count; ++i) {
        contract(continuation, weights.stencils[i], 0, positions_, expected + i * positions_);
        contract(next_values, weights.windows[i], 0, positions_, increments + i * positions_);
    }
    for (std::size_t i = 0; i < at.count * positions_; ++i) {
        increments[i] = expected[i] - increments[i];
    }
}

double Hermite::increment(const PathWeights& weights, std::size_t path, const double* continuation,
                          const double* next_values, std::size_t position, double share) const {
    const std::size_t next = share > 0;
    const auto sum = [&](const double* table, const auto* axes, auto count) {
        const auto along_last = [&](std::size_t row) {
            const auto& last = axes[k_ - 1];
            const double* in = table + (row + last.first) * positions_ + position;
            double below = 0, above = 0;
            for (std::size_t i = 0; i < count(last); ++i, in += positions_) {
                below += last.weights[i] * in[0], above += last.weights[i] * in[next];
            }
            return below + share * (above - below);
        };
        if (k_ == 1) return along_last(0);
        double total = 0;
        for (std::size_t i = 0; i < count(axes[0]); ++i) {
            total += axes[0].weights[i] * along_last((axes[0].first + i) * axes_[1].size());
        }
        return total;
    };
    return sum(continuation, weights.stencils[path], [](const Stencil&) { return Stencil::size; }) -
           sum(next_values, weights.windows[path],
               [](const Window& window) { return window.count; });
}

}  // namespace storvex
