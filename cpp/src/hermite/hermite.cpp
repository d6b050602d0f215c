#include "hermite/hermite.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "solver/tile.hpp"
#include "storvex/errors.hpp"

namespace storvex {
namespace {

/// Bands beyond this are built each time that they are needed.
constexpr std::size_t band_cache_bytes = std::size_t{128} << 20;

Frame frame_of(const Problem& problem, const Lattice& lattice) {
    const std::size_t k = problem.factors();
    require(problem.linear() && k <= max_axes && lattice.axes.size() == k &&
                lattice.directions.size() == k * k,
            "A lattice needs additive noise, and an axis and a direction for each of at most ",
            max_axes, " factors.");
    std::optional<Frame> frame = Frame::along(problem, Matrix(k, lattice.directions.data()));
    require(frame.has_value(), "The noise must be independent along the lattice's directions.");
    return std::move(*frame);
}

}  // namespace

Hermite::Hermite(const Problem& problem, const Lattice& lattice)
    : problem_(problem),
      frame_(frame_of(problem, lattice)),
      dynamics_(*problem.linear()),
      k_(problem.factors()),
      positions_(problem.positions()),
      log_axes_(dynamics_.logarithmic() && lattice.directions == Matrix::identity(k_).numbers) {
    for (const std::vector<double>& axis : lattice.axes) {
        axes_.emplace_back(axis);
        points_ *= axis.size();
    }
}

template <class Visit>
void Hermite::for_points(std::size_t first, std::size_t count, Visit visit) const {
    std::size_t index[max_axes];
    double y[max_axes];
    for (std::size_t d = k_; d-- > 0; first /= axes_[d].size()) {
        index[d] = first % axes_[d].size();
        y[d] = axes_[d][index[d]];
    }
    for (std::size_t i = 0; i < count; ++i) {
        visit(i, y);
        for (std::size_t d = k_; d-- > 0;) {
            if (++index[d] == axes_[d].size()) index[d] = 0;
            y[d] = axes_[d][index[d]];
            if (index[d] > 0) break;
        }
    }
}

void Hermite::states(std::size_t step, std::size_t first, std::size_t count, double* out) const {
    const Axis& last = axes_[k_ - 1];
    for (const std::size_t end = first + count; first < end;) {
        const std::size_t along = first % last.size();
        const std::size_t run = std::min(last.size() - along, end - first);
        for_points(first, 1, [&](std::size_t, const double* y) {
            frame_.to_states(step, y, last.data() + along, run, out);
        });
        first += run, out += run * k_;
    }
}

void Hermite::contract(const double* table, const Window* windows, std::size_t first,
                       std::size_t count, double* out) const {
    const Kernels& simd = kernels();
    const Window& last = windows[k_ - 1];
    table += last.first * positions_;
    if (k_ > 1) {
        // The last axis's window is one run of memory, so the other axes are summed over all of it.
        thread_local struct {
            std::vector<Index> rows;
            std::vector<double> weights, run;
        } room;
        std::size_t terms = 1;
        for (std::size_t d = 0; d + 1 < k_; ++d) terms *= windows[d].count;
        if (room.rows.size() < terms) room.rows.resize(terms), room.weights.resize(terms);
        room.run.resize(std::max(room.run.size(), last.count * positions_));
        Index* rows = room.rows.data();
        double* weights = room.weights.data();
        terms = 1, rows[0] = 0, weights[0] = 1;
        for (std::size_t d = 0; d + 1 < k_; ++d) {
            const Window& window = windows[d];
            for (std::size_t old = terms; old-- > 0;) {
                const std::size_t row = rows[old] * axes_[d].size() + window.first;
                const double weight = weights[old];
                for (std::size_t i = 0; i < window.count; ++i) {
                    rows[old * window.count + i] = Index(row + i);
                    weights[old * window.count + i] = weight * window.weights[i];
                }
            }
            terms *= window.count;
        }
        simd.combine(table, axes_[k_ - 1].size() * positions_, rows, weights, terms,
                     last.count * positions_, room.run.data());
        table = room.run.data();
    }
    simd.combine(table + first, positions_, nullptr, last.weights, last.count, count, out);
}

void Hermite::contract(const double* table, const Stencil* stencils, std::size_t first,
                       std::size_t count, double* out) const {
    Window windows[max_axes];
    for (std::size_t d = 0; d < k_; ++d) {
        windows[d] = {stencils[d].first, Stencil::size, stencils[d].weights};
    }
    contract(table, windows, first, count, out);
}

std::shared_ptr<const Band> Hermite::band(std::size_t axis, double slope, double scale,
                                          const Control& control) const {
    const BandKey key{axis, slope, scale};
    auto& latest = latest_bands_[axis][scale != 0];
    if (const auto* known = latest.load(); known && known->first == key) {
        return unowned(known->second.get());
    }
    std::unique_lock lock(mutex_);
    if (const auto found = bands_.find(key); found != bands_.end()) {
        latest = &*found;
        return found->second;
    }
    lock.unlock();
    auto made =
        std::make_shared<const Band>(axes_[axis], slope, AxisNoise{dynamics_, scale}, control);
    lock.lock();
    if (band_bytes_ < band_cache_bytes || bands_.size() < 2 * k_) {
        if (bands_.emplace(key, made).second) band_bytes_ += made->bytes();
    }
    return made;
}

Convolution Hermite::convolution(const double* slopes, const double* scales,
                                 const Control& control) const {
    Convolution made(axes_, positions_);
    for (std::size_t d = 0; d < k_; ++d) {
        if (slopes[d] != 1 || scales[d] != 0)
            made.bands[d] = band(d, slopes[d], scales[d], control);
    }
    return made;
}

void Hermite::expect(std::size_t step, const double* values, double* continuation,
                     const Control& control) const {
    double slopes[max_axes], scales[max_axes];
    for (std::size_t d = 0; d < k_; ++d) slopes[d] = 1, scales[d] = frame_.scale(step, d);
    convolution(slopes, scales, control).apply(values, continuation, control);
}

void Hermite::pull_back(const double* drift, const double* continuation, double* out,
                        const Control& control) const {
    const double cost = 40 + 0.1 * std::pow(Stencil::size, k_) * double(positions_ + 2);
    control.for_blocks(points_, cost, [&](std::size_t begin, std::size_t end) {
        for_points(begin, end - begin, [&](std::size_t i, const double* y) {
            double means[max_axes];
            Stencil stencils[max_axes];
            apply_linear(drift, y, k_, means);
            locate(means, k_, stencils);
            contract(continuation, stencils, 0, positions_, out + (begin + i) * positions_);
        });
    });
}

void Hermite::maximise(std::size_t step, const Stage& stage, const double* continuation,
                       double* values, const Control& control) const {
    const double cost = Tile::cost(stage, k_) / lanes;  // of a point
    const auto decide = [&](std::size_t first, std::size_t end, const Control& threads) {
        decide_in_place(step, stage, continuation != nullptr, first, end, values, threads);
    };
    if (!continuation) return decide(0, points_, control);

    // The values begin as the continuation at the grid's own points.
    const double* drift = frame_.drift(step);
    double slopes[max_axes], scales[max_axes] = {};
    bool diagonal = true;
    for (std::size_t i = 0; i < k_; ++i) {
        slopes[i] = drift[i * k_ + i];
        for (std::size_t j = 0; j < k_; ++j) diagonal &= i == j || drift[i * k_ + j] == 0;
    }
    if (!diagonal) {
        pull_back(drift, continuation, values, control);
    } else if (const Convolution pull = convolution(slopes, scales, control); stage.function) {
        pull.apply(continuation, values, control);  // the function is for this thread alone
    } else {
        return pull.apply(continuation, values, control, std::cref(decide), cost,
                          Tile::group(stage));
    }
    decide(0, points_, control);
}

void Hermite::decide_in_place(std::size_t step, const Stage& stage, bool continues,
                              std::size_t first, std::size_t last, double* values,
                              const Control& control) const {
    // Each tile reads its rows of `values` before it writes them.
    const auto decide = [&](const Rewards& rewards, std::size_t begin, std::size_t end) {
        Tile tile(stage, k_);
        for (std::size_t i = begin; i < end; i += lanes) {
            double* rows = values + (first + i) * positions_;
            tile.load(rewards, i, std::min(lanes, end - i), continues ? rows : nullptr);
            tile.maximise(problem_.discount(), rows);
        }
    };
    const double cost = Tile::cost(stage, k_) / lanes;  // of a point
    constexpr std::size_t few = 256;
    if (const std::size_t count = last - first; count * k_ <= few && cost * double(count) < 1e4) {
        double grid[few];  // sharing out so little work would take as long as doing it
        states(step, first, count, grid);
        return decide(Rewards(stage, step, grid, count, k_, false), 0, count);
    }

    const double state_cost = double(k_) * (dynamics_.logarithmic() ? 10 : 1);
    const std::size_t batch = std::min(last - first, Rewards::batch_size(stage, k_));
    const std::size_t group = Tile::group(stage);
    const Scratch grid(batch * k_);
    for (; first < last; first += batch) {
        const std::size_t count = std::min(batch, last - first);
        control.for_blocks(count, state_cost, [&](std::size_t begin, std::size_t end) {
            states(step, first + begin, end - begin, grid.get() + begin * k_);
        });
        const Rewards rewards(stage, step, grid.get(), count, k_, false);
        control.for_blocks((count + group - 1) / group, cost * double(group),
                           [&](std::size_t begin, std::size_t end) {
                               decide(rewards, begin * group, std::min(end * group, count));
                           });
    }
}

void Hermite::weigh(std::size_t step, const double* state, Stencil* stencils,
                    Stencil* slopes) const {
    double means[max_axes];
    frame_.next_mean(step, state, k_, means);
    for (std::size_t d = 0; d < k_; ++d) {
        const Axis& axis = axes_[d];
        const double mean = means[d];
        const double edge = std::clamp(mean, axis[0], axis[axis.size() - 1]);
        // Beyond the grid, a geometric value goes on as a straight line in the state, not in its
        // logarithm. The line starts some way inside, since the slope at the very edge is poor.
        const double inside = log_axes_ && mean != edge ? 0.7 * edge : mean;
        const Axis::Cell& cell = axis.cell_at(inside);
        stencils[d] = cell.value(inside);
        if (slopes) slopes[d] = cell.slope(inside);
        if (inside == mean) continue;
        add_scaled(std::expm1(mean - inside), cell.slope(inside).weights, Stencil::size,
                   stencils[d].weights);
        if (!slopes) continue;
        for (double& weight : slopes[d].weights) weight *= std::exp(mean - inside);
    }
}

void Hermite::evaluate(std::size_t step, const double* continuation, const double* state,
                       std::size_t first, std::size_t count, double* values,
                       double* gradients) const {
    Stencil stencils[max_axes], slopes[max_axes];
    weigh(step, state, stencils, gradients ? slopes : nullptr);
    if (gradients) {
        std::fill_n(gradients, k_ * count, 0.0);
        const Matrix chain = Matrix(k_, frame_.drift(step)) * frame_.inverse();
        for (std::size_t d = 0; d < k_; ++d) {
            std::swap(stencils[d], slopes[d]);
            contract(continuation, stencils, first, count, values);
            std::swap(stencils[d], slopes[d]);
            for (std::size_t e = 0; e < k_; ++e) {
                const double factor = chain(d, e) / (dynamics_.logarithmic() ? state[e] : 1);
                add_scaled(factor, values, count, gradients + e * count);
            }
        }
    }
    contract(continuation, stencils, first, count, values);
}

double Hermite::martingale_cost(std::size_t) const {
    return 80.0 * double(k_) + 0.15 * std::pow(8.0, double(k_)) * double(positions_ + 1);
}

}  // namespace storvex
