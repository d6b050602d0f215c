#include "envelope/expectation.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "solver/kernels.hpp"
#include "storvex/errors.hpp"
#include "support/normal.hpp"

namespace storvex {
namespace {

/// Antithetic pairs from a Kronecker sequence, with exactly the normal's mean and covariance.
std::vector<double> normal_sample(std::size_t pairs, std::size_t size) {
    double ratio = 2;  // the root of x^size = x + 1 spreads size - 1 coordinates evenly
    for (int i = 0; i < 60 && size > 1; ++i) ratio = std::pow(1 + ratio, 1 / double(size));
    std::vector<double> shocks(2 * pairs * size);
    for (std::size_t i = 0; i < pairs; ++i) {
        for (std::size_t d = 0; d < size; ++d) {
            const double turn = d == 0 ? 0.5 / double(pairs) : std::pow(ratio, -double(d));
            const double z = normal_quantile(std::fmod((double(i) + 0.5) * turn, 1));
            shocks[2 * i * size + d] = z;
            shocks[(2 * i + 1) * size + d] = -z;
        }
    }
    return transformed(whiten(covariance_of(shocks, size)).transform, shocks);
}

}  // namespace

Sample::Sample(const Dynamics& dynamics) : weights(dynamics.weights()) {
    for (std::size_t i = 0; i < size(); ++i) shocks.push_back(dynamics.outcome(i));
    if (size() > 0) return;
    constexpr std::size_t pairs = 128;
    shocks = normal_sample(pairs, dynamics.shock_size());
    weights.assign(2 * pairs, 0.5 / pairs);
}

std::vector<double> Sample::matrices(const Dynamics& dynamics, std::size_t step) const {
    const std::size_t numbers = dynamics.factors() * (1 + dynamics.factors());
    std::vector<double> out(size() * numbers);
    for (std::size_t i = 0; i < size(); ++i) dynamics.matrix(step, shock(i), &out[i * numbers]);
    return out;
}

bool Expectation::integrates(const Problem& problem) {
    return problem.factors() == 1 && problem.linear() && problem.dynamics().weights().empty();
}

double Expectation::bytes(const Problem& problem, std::size_t points, const Sample& sample) {
    const std::vector<double> matrices = sample.matrices(problem.dynamics(), 0);
    const auto zeros = double(std::count(matrices.begin(), matrices.end(), 0.0));
    const double terms = 1 + (double(matrices.size()) - zeros) / double(sample.size());
    const auto cells = double(integrates(problem) ? points : std::min(points, sample.size()));
    return double(points) * cells * terms * (sizeof(Index) + sizeof(double));
}

Expectation::Expectation(const Problem& problem, std::size_t step,
                         const std::vector<double>& points, const Nearest& nearest,
                         const Sample& sample, const Control& control)
    : k_(problem.factors()), rows_(points.size() / k_ * (1 + k_)) {
    require_memory(bytes(problem, points.size() / k_, sample), "The expectation operator",
                   "Use a smaller grid.");
    // Without noise a next state can lie on the edge of a cell, and the tree must settle the tie.
    double variance = 0;
    if (integrates(problem)) problem.linear()->noise_covariance(step, &variance);
    if (variance > 0) {
        integrate(*problem.linear(), step, points, control);
        return;
    }
    const std::vector<double> matrices = sample.matrices(problem.dynamics(), step);
    const std::size_t numbers = k_ * (1 + k_);
    const double cost = double(sample.size() * k_) * 150;
    control.for_blocks(points.size() / k_, cost, [&](std::size_t begin, std::size_t end) {
        Nearest::Found found;
        std::vector<std::pair<Index, std::size_t>> landed(sample.size());  // cell, shock
        std::vector<double> part(numbers);
        for (std::size_t point = begin; point < end; ++point) {
            for (std::size_t n = 0; n < sample.size(); ++n) {
                double next[max_factors];
                apply_affine(&matrices[n * numbers], &points[point * k_], k_, next);
                nearest.find(next, 1, found);
                landed[n] = {found[0].second, n};
            }
            std::sort(landed.begin(), landed.end());
            for (auto hit = landed.begin(); hit != landed.end();) {
                const Index cell = hit->first;
                double probability = 0;
                std::fill(part.begin(), part.end(), 0.0);
                for (; hit != landed.end() && hit->first == cell; ++hit) {
                    const double weight = sample.weights[hit->second];
                    probability += weight;
                    add_scaled(weight, &matrices[hit->second * numbers], numbers, part.data());
                }
                add(point, cell, probability, part.data());
            }
        }
    });
}

void Expectation::integrate(const Linear& dynamics, std::size_t step,
                            const std::vector<double>& points, const Control& control) {
    std::vector<Index> order(points.size());
    std::iota(order.begin(), order.end(), Index{0});
    std::sort(order.begin(), order.end(), [&](Index a, Index b) { return points[a] < points[b]; });
    const double mu = *dynamics.mu(step), phi = *dynamics.phi(step);
    const double* loadings = dynamics.loadings(step);
    const double sigma = std::sqrt(dot(loadings, loadings, dynamics.shock_size()));
    const bool geometric = dynamics.logarithmic();
    const double far = 9 + (geometric ? sigma : 0);  // the law beyond is lost in rounding

    // The shock that takes x to the upper edge of the i-th cell.
    const auto shock_to = [&](double x, std::size_t i) {
        if (i + 1 == points.size()) return far;
        const double edge = (points[order[i]] + points[order[i + 1]]) / 2;
        const double way = (geometric ? std::log(edge / x) : edge - phi * x) - mu;
        return way > far * sigma ? far : way <= -far * sigma ? -far : way / sigma;
    };
    const double cost = 30.0 * double(points.size());
    control.for_blocks(points.size(), cost, [&](std::size_t begin, std::size_t end) {
        for (std::size_t point = begin; point < end; ++point) {
            NormalAt from(-far);
            for (std::size_t i = 0; from.z < far; ++i) {
                const double z = shock_to(points[point], i);
                if (z <= from.z) continue;
                const NormalAt to(z);
                const double mass = from.mass_to(to);
                double part[2] = {mu * mass + sigma * (from.density - to.density), phi * mass};
                if (geometric) {
                    part[0] = 0;
                    part[1] = std::exp(mu + sigma * sigma / 2) *
                              NormalAt(from.z - sigma).mass_to(NormalAt(z - sigma));
                }
                add(point, order[i], mass, part);
                from = to;
            }
        }
    });
}

void Expectation::add(std::size_t point, std::size_t cell, double probability,
                      const double* matrix) {
    const auto put = [&](std::size_t to, std::size_t from, double weight) {
        if (weight == 0) return;
        Row& row = rows_[point * (1 + k_) + to];
        row.columns.push_back(Index(cell * (1 + k_) + from));
        row.weights.push_back(weight);
    };
    put(0, 0, probability);
    for (std::size_t i = 0; i < k_; ++i) {
        for (std::size_t j = 0; j <= k_; ++j) put(j, 1 + i, matrix[i * (1 + k_) + j]);
    }
}

void Expectation::apply(const double* in, std::size_t positions, double* out,
                        const Control& control) const {
    const Kernels& simd = kernels();
    const double terms = double(rows_[rows_.size() / 2].columns.size() + 10);
    const double cost = terms * (1 + 0.1 * double(positions));
    control.for_blocks(rows_.size(), cost, [&](std::size_t begin, std::size_t end) {
        for (std::size_t i = begin; i < end; ++i) {
            simd.combine(in, positions, rows_[i].columns.data(), rows_[i].weights.data(),
                         rows_[i].weights.size(), positions, out + i * positions);
        }
    });
}

}  // namespace storvex
