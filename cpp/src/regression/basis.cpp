#include "regression/basis.hpp"

#include <algorithm>
#include <numeric>

#include "support/matrix.hpp"

namespace storvex {
namespace {

/// Half the slope of a segment.
double ramp(double u) {
    const double above = u > -1 ? u : -1;
    return above < 1 ? above : 1;
}

/// u² between -1 and 1, and its tangents beyond.
double segment(double u) { return ramp(u) * (2 * u - ramp(u)); }

// Saved tables are laid out by this list, so it can never change.
std::vector<Basis::Ridge> list_ridges(std::size_t k, std::size_t ranked) {
    using Of = Basis::Of;
    std::vector<Basis::Ridge> ridges;
    const auto mix = [&](std::size_t segments, std::size_t a, std::size_t b, double multiple) {
        if (b >= k) return;
        for (const double sign : {1, -1}) {
            ridges.push_back({segments, {Of::signal, a}, {Of::signal, b, sign * multiple}});
        }
    };
    constexpr std::size_t by_signal[] = {12, 4, 2};
    for (std::size_t i = 0; i < std::min<std::size_t>(k, 3); ++i) {
        ridges.push_back({by_signal[i], {Of::signal, i}});
    }
    mix(6, 0, 1, 0.4), mix(4, 0, 1, 1), mix(3, 0, 2, 0.5), mix(1, 1, 2, 1);

    for (std::size_t i = 0; i < k; ++i) {
        ridges.push_back({1, {Of::factor, i}});
        for (std::size_t j = 0; j < i && k <= 6; ++j) {
            ridges.push_back({1, {Of::factor, i}, {Of::factor, j}});
        }
    }

    // The best few pieces matter most, and how close they are. Pieces that move in different ways
    // also need to be told apart when they are near the top.
    constexpr std::size_t by_rank[] = {8, 4, 3, 2, 1, 1};
    for (std::size_t i = 0; i < std::min(ranked, std::size(by_rank)); ++i) {
        ridges.push_back({by_rank[i], {Of::rank, i}});
        for (std::size_t j = 0; j < i; ++j) {
            ridges.push_back({j == 0 ? by_rank[i] : 1, {Of::rank, j}, {Of::rank, i, -1}});
        }
    }
    if (ranked > 1) ridges.push_back({4, {Of::rank, 0}, {Of::rank, 1}});
    for (std::size_t i = 0; i < ranked && ranked > 1; ++i) {
        ridges.push_back({3, {Of::piece, i}, {Of::rank, 1, -1}});
    }
    return ridges;
}

}  // namespace

Basis::Basis(std::size_t factors, std::size_t ranked, std::size_t positions)
    : k_(factors),
      ranked_(ranked),
      positions_(positions),
      features_(inputs()),
      ridges_(list_ridges(factors, ranked)) {
    for (const Ridge& ridge : ridges_) {
        features_ += ridge.segments;
        segments_.push_back(Index(ridge.segments));
    }
}

double Basis::cost() const {
    return 0.05 * double(features_ * (positions_ + 6) + 15 * k_ + ranked_ * ranked_);
}

void Basis::evaluate(const double* table, const double* state, std::size_t first, std::size_t count,
                     double* values, double* gradients) const {
    thread_local std::vector<double> features, slopes, by_input;
    thread_local std::vector<std::size_t> order;
    const std::size_t size = inputs();
    const auto input = [&](std::size_t i) { return table + inputs_at + i * (1 + k_); };
    const auto ridge = [&](std::size_t r) { return table + ridges_at() + r * (1 + size); };
    by_input.resize(size), order.resize(size), features.clear(), slopes.clear();
    for (std::size_t i = 0; i < size; ++i) by_input[i] = affine(input(i), state, k_);
    std::iota(order.begin(), order.end(), std::size_t{0});
    for (std::size_t i = k_ + 1; i < size; ++i) {  // by insertion, which an overflow cannot upset
        for (std::size_t j = i; j > k_ && by_input[order[j]] > by_input[order[j - 1]]; --j) {
            std::swap(order[j], order[j - 1]);
        }
    }
    for (const std::size_t i : order) features.push_back(by_input[i]);
    for (std::size_t r = 0; r < ridges_.size(); ++r) {
        const double u = affine(ridge(r), features.data(), size);
        for (std::size_t j = 0; j < ridges_[r].segments; ++j) {
            features.push_back(segment(u - 2 * double(j)));
            if (gradients) slopes.push_back(2 * ramp(u - 2 * double(j)));
        }
    }
    for (std::size_t p = 0; p < count; ++p) {
        const double* weights = table + weights_at() + (first + p) * (1 + features_);
        values[p] = affine(weights, features.data(), features_);
        if (!gradients) continue;
        by_input.assign(weights + 1, weights + 1 + size);
        for (std::size_t r = 0, done = 0; r < ridges_.size(); done += ridges_[r++].segments) {
            const double slope = dot(weights + 1 + size + done, &slopes[done], ridges_[r].segments);
            add_scaled(slope, ridge(r) + 1, size, by_input.data());
        }
        for (std::size_t d = 0; d < k_; ++d) {
            double& gradient = gradients[d * count + p] = 0;
            for (std::size_t i = 0; i < size; ++i) gradient += by_input[i] * input(order[i])[1 + d];
        }
    }
}

Basis::Evaluator::Sparse::Sparse(const double* functions, std::size_t count, std::size_t size) {
    sums.reserve(count), terms.reserve(2 * count + 12 * size);
    for (const double* own = functions; sums.size() < count; own += 1 + size) {
        const std::size_t before = terms.size();
        for (std::size_t row = 0; row < size; ++row) {
            if (own[1 + row] != 0) terms.push_back({row, own[1 + row]});
        }
        sums.push_back({own[0], terms.size() - before});
    }
}

void Basis::Evaluator::Sparse::apply(const double* tile, double* out) const {
    kernels().sparse_sums(sums.data(), sums.size(), terms.data(), tile, out);
}

Basis::Evaluator::Evaluator(const Basis& basis, const double* table)
    : basis_(basis),
      table_(table),
      inputs_(table + inputs_at, basis.inputs(), basis.k_),
      ridges_(table + basis.ridges_at(), basis.ridges_.size(), basis.inputs()),
      features_(allocate(lanes * basis.features())),
      spare_(allocate(lanes * std::max({basis.k_, basis.ridges_.size(), basis.positions_}))) {}

const double* Basis::Evaluator::inputs(const double* states, std::size_t count) {
    const std::size_t k = basis_.k_;
    if (count < lanes) std::fill_n(spare_.get(), k * lanes, 0.0);
    simd_.transpose(states, k, count, k, spare_.get(), lanes);
    inputs_.apply(spare_.get(), features_.get());
    simd_.sort(features_.get() + k * lanes, basis_.ranked_);
    return features_.get();
}

const double* Basis::Evaluator::features(const double* states, std::size_t count) {
    ridges_.apply(inputs(states, count), spare_.get());
    simd_.splines(spare_.get(), basis_.segments_.size(), basis_.segments_.data(),
                  features_.get() + basis_.inputs() * lanes);
    return features_.get();
}

void Basis::Evaluator::values(const double* states, std::size_t count, double* out) {
    const std::size_t positions = basis_.positions_;
    simd_.curves(table_ + basis_.weights_at(), positions, 1, basis_.features(),
                 features(states, count), spare_.get());
    simd_.transpose(spare_.get(), lanes, positions, count, out, positions);
}

}  // namespace storvex
