#include "regression/least_squares.hpp"

#include <algorithm>

#include "solver/kernels.hpp"
#include "support/matrix.hpp"

namespace storvex {
namespace {

/// As a share of each feature's variance in one observation. Features overlap, and without it the
/// few states in the tails would set how a fit goes on beyond them.
constexpr double penalty = 0.03;

}  // namespace

LeastSquares::LeastSquares(std::size_t features, std::size_t targets)
    : size_(1 + features), targets_(targets), sums_(size_ * width()) {}

void LeastSquares::add(const double* rows, std::size_t count, const Control& control) {
    constexpr std::size_t chunk = 64;  // rows that stay in the cache together
    const Kernels& simd = kernels();
    const auto add_blocks = [&](std::size_t begin, std::size_t end) {
        std::vector<double> products(block_rows * width());
        for (std::size_t first = 0; first < count; first += chunk) {
            const std::size_t terms = std::min(chunk, count - first);
            for (std::size_t i = begin * block_rows; i < end * block_rows; i += block_rows) {
                const double* corner = rows + first * width() + i;
                double columns[chunk * block_rows] = {};
                const BandBlock block{std::min(block_rows, size_ - i), terms, columns};
                for (std::size_t n = 0; n < terms * block_rows; ++n) {
                    const std::size_t r = n % block_rows;
                    if (r < block.rows) columns[n] = corner[n / block_rows * width() + r];
                }
                simd.band(block, corner, width(), width() - i, products.data());
                for (std::size_t r = 0; r < block.rows; ++r) {
                    add_scaled(1, &products[r * width() + r], width() - i - r,
                               &sums_[(i + r) * (width() + 1)]);
                }
            }
        }
    };
    control.for_blocks((size_ + block_rows - 1) / block_rows, 0.15 * double(count * width()),
                       add_blocks);
}

// Gaussian elimination on the upper half of the normal equations. Its first step centres the rest.
void LeastSquares::solve(double* weights) const {
    std::vector<double> system = sums_, inverses(size_);
    const auto at = [&](std::size_t i, std::size_t j) { return &system[i * width() + j]; };
    for (std::size_t i = 0; i < size_; ++i) {
        if (!(*at(i, i) > 1e-12 * sums_[i * width() + i])) continue;
        inverses[i] = 1 / *at(i, i);
        for (std::size_t j = i + 1; j < size_; ++j) {
            add_scaled(-*at(i, j) * inverses[i], at(i, j), width() - j, at(j, j));
            if (i == 0) *at(j, j) *= 1 + penalty / sums_[0];
        }
    }
    for (std::size_t target = 0; target < targets_; ++target, weights += size_) {
        for (std::size_t i = size_; i-- > 0;) {
            const double known = dot(at(i, i) + 1, weights + i + 1, size_ - i - 1);
            weights[i] = (*at(i, size_ + target) - known) * inverses[i];
        }
    }
}

}  // namespace storvex
