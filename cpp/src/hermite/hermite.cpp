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
        if (slopes[d] != 1 || scales[d] != 0) made.bands[d] = band(d, slopes[d], scales[d], control);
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
        return pull.apply(continuation, values, control, std::cref(decide), cost, Tile::group(stage));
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

std::vector<double> Hermite::occupancy(std::size_t step, std::size_t d) const {
    const Axis& axis = axes_[d];
    const double deviation = frame_.deviation(step, d);
    std::vector<double> shares(axis.size());
    if (deviation == 0) {
        shares[std::max<std::size_t>(axis.locate(0), 1) - 1] = 1;
        return shares;
    }
    for (std::size_t i = 1; i + 1 < axis.size(); ++i) {
        const double z = axis[i] / deviation;
        shares[i] =
            std::min(0.2 * std::exp(-z * z / 2) * (axis[i + 1] - axis[i - 1]) / deviation, 1.0);
    }
    // A normal law would hide a sample's spikes, so the latest shock's own law has half the say.
    const AxisNoise noise{dynamics_, frame_.scale(step - 1, d)};
    if (noise.normal() || noise.scale == 0) return shares;
    for (double& share : shares) share /= 2;
    for (std::size_t n = 0, cell = 0; n < dynamics_.weights().size(); ++n) {
        cell = axis.walk(cell, noise.outcome(n));
        shares[std::max<std::size_t>(std::min(cell, axis.size() - 3), 2)] += noise.weight(n) / 2;
    }
    return shares;
}

// A kink shows in the fourth differences. The sum of two neighbouring ones depends less on where in
// its cell the kink lies. The martingale's squared error sums over the cells to between 0.001 and
// 0.008 of the squares of these sums.
ErrorMoments Hermite::roughness(std::size_t step, const double* values) const {
    constexpr double error_share = 0.09;  // its square is the top of that range
    ErrorMoments moments(positions_);
    std::vector<double> bend(positions_), shares[max_axes];
    if (k_ > 3) return moments;  // cells are then so wide that paths meet them all
    for (std::size_t d = 0; d < k_; ++d) shares[d] = occupancy(step, d);
    for (std::size_t d = 0, outer = 1; d < k_; outer *= axes_[d++].size()) {
        if (frame_.deviation(step, d) == 0) continue;
        const Axis& axis = axes_[d];
        const std::size_t inner = points_ / outer / axis.size();
        std::vector<double> others{1};  // by the indices of the other axes
        for (std::size_t e = 0; e < k_; ++e) {
            if (e == d) continue;
            for (const double share : std::exchange(others, {})) {
                for (const double factor : shares[e]) others.push_back(share * factor);
            }
        }
        for (std::size_t i = 2; i + 3 < axis.size(); ++i) {
            double weights[6] = {};
            const double per_cell = 1 / (axis[i + 1] - axis[i]);
            for (const std::size_t side : {0, 1}) {
                for (std::size_t a = side; a < side + 5; ++a) {
                    double product = 1;
                    for (std::size_t b = side; b < side + 5; ++b) {
                        if (b != a) product *= (axis[i - 2 + a] - axis[i - 2 + b]) * per_cell;
                    }
                    weights[a] += 24 * error_share / product;
                }
            }
            const double share = (shares[d][i] + shares[d][i + 1]) / 2;
            for (std::size_t o = 0; o < outer && share > 0; ++o) {
                bend.resize(inner * positions_);
                kernels().combine(values + (o * axis.size() + i - 2) * bend.size(), bend.size(),
                                  nullptr, weights, 6, bend.size(), bend.data());
                for (std::size_t j = 0; j < inner; ++j) {
                    moments.add(share * others[o * inner + j], &bend[j * positions_]);
                }
            }
        }
    }
    return moments;
}

double Hermite::martingale_cost(std::size_t) const {
    return 80.0 * double(k_) + 0.15 * std::pow(8.0, double(k_)) * double(positions_ + 1);
}

}  // namespace storvex
