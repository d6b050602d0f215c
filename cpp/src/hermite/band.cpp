#include "hermite/band.hpp"

#include "solver/kernels.hpp"
#include "storvex/errors.hpp"
#include "support/normal.hpp"

namespace storvex {
namespace {

/// Long rows are cut into strips, each of which stays in the cache while all blocks read it.
constexpr std::size_t strip_width = 96;

std::size_t strip_count(std::size_t inner) { return std::max<std::size_t>(inner / strip_width, 1); }

/// Calls add(stencil) with each cell's part of the mean at centre + noise.
template <class Add>
void integrate_normal(const Axis& axis, double centre, const AxisNoise& noise, Add add) {
    const std::size_t first = axis.locate(centre + noise.least());
    const std::size_t last = axis.locate(centre + noise.most());
    NormalAt from(-noise.reach());
    for (const double end : {centre + noise.least(), centre + noise.most()}) {
        add(axis.cell_at(end).value(end), from.tail);
    }
    for (std::size_t c = first; c <= last; ++c) {
        const NormalAt to(c == last ? noise.reach() : (axis[c] - centre) / noise.scale);
        const Axis::Cell& cell = axis.cell(c);
        // With u = a + b z, integration by parts gives each moment of u from the two before.
        const double a = (centre - cell.origin) * cell.inverse_width;
        const double b = noise.scale * cell.inverse_width;
        const double u = a + b * from.z, v = a + b * to.z;
        const double m0 = from.mass_to(to);
        const double m1 = a * m0 + b * (from.density - to.density);
        const double m2 = a * m1 + b * (b * m0 + u * from.density - v * to.density);
        const double m3 = a * m2 + b * (2 * b * m1 + u * u * from.density - v * v * to.density);
        add(cell.weigh(m0, m1, m2, m3), 1);
        from = to;
    }
}

template <class Add>
void integrate_sample(const Axis& axis, double centre, const AxisNoise& noise, Add add) {
    const std::size_t count = noise.dynamics.weights().size();
    std::size_t c = axis.locate(centre + noise.least());
    for (std::size_t i = 0; i < count;) {
        c = axis.walk(c, centre + noise.outcome(i));
        const Axis::Cell& cell = axis.cell(c);
        double m0 = 0, m1 = 0, m2 = 0, m3 = 0;
        do {
            const double u = (centre + noise.outcome(i) - cell.origin) * cell.inverse_width;
            const double weight = noise.weight(i);
            m0 += weight, m1 += weight * u, m2 += weight * u * u, m3 += weight * u * u * u;
        } while (++i < count && (c == axis.size() || centre + noise.outcome(i) < axis[c]));
        add(cell.weigh(m0, m1, m2, m3), 1);
    }
}

}  // namespace

Band::Band(const Axis& axis, double slope, const AxisNoise& noise, const Control& control)
    : points_(axis.size()), starts_{0} {
    for (std::size_t row = 0; row < points_; row += block_rows) {
        const double a = slope * axis[row];
        const double b = slope * axis[std::min(row + block_rows, points_) - 1];
        const double low = std::min(a, b) + noise.least(), high = std::max(a, b) + noise.most();
        require(std::isfinite(high - low), "The model explodes: its states overflow.");
        first_.push_back(axis.cell_at(low).first);
        starts_.push_back(starts_.back() + axis.cell_at(high).first + Stencil::size -
                          first_.back());
    }
    require_memory(2.0 * double(bytes()), "The expectation operator", "Use a smaller grid.");
    weights_ = allocate(starts_.back() * block_rows);

    const double columns = double(starts_.back()) / double(first_.size());
    const double cost = block_rows * (30 * columns + 2.0 * double(noise.dynamics.weights().size()));
    control.for_blocks(first_.size(), cost, [&](std::size_t begin, std::size_t end) {
        std::fill(&weights_[starts_[begin] * block_rows],
                  weights_.get() + starts_[end] * block_rows, 0.0);
        for (std::size_t row = begin * block_rows; row < std::min(end * block_rows, points_);
             ++row) {
            const std::size_t block = row / block_rows;
            const auto add = [&](const Stencil& stencil, double factor) {
                const std::size_t column = starts_[block] + stencil.first - first_[block];
                for (std::size_t i = 0; i < Stencil::size; ++i) {
                    weights_[(column + i) * block_rows + row % block_rows] +=
                        factor * stencil.weights[i];
                }
            };
            const double centre = slope * axis[row];
            if (noise.scale == 0) {
                add(axis.cell_at(centre).value(centre), 1);
            } else if (noise.normal()) {
                integrate_normal(axis, centre, noise, add);
            } else {
                integrate_sample(axis, centre, noise, add);
            }
        }
    });
}

std::size_t Band::bytes() const { return starts_.back() * block_rows * sizeof(double); }

void Band::multiply(const double* in, std::size_t inner, std::size_t strip, std::size_t from,
                    std::size_t to, double* out) const {
    const Kernels& simd = kernels();
    const std::size_t column = strip * strip_width;
    const std::size_t width = strip + 1 == strip_count(inner) ? inner - column : strip_width;
    for (std::size_t b = from; b < to; ++b, out += block_rows * inner) {
        const BandBlock block{std::min(block_rows, points_ - b * block_rows),
                              starts_[b + 1] - starts_[b], &weights_[starts_[b] * block_rows]};
        simd.band(block, in + column + first_[b] * inner, inner, width, out + column);
    }
}

void Band::apply_rows(const double* in, std::size_t inner, std::size_t first, std::size_t end,
                      double* out) const {
    for (std::size_t strip = 0; strip < strip_count(inner); ++strip) {
        multiply(in, inner, strip, first / block_rows, (end + block_rows - 1) / block_rows, out);
    }
}

double Band::cost(std::size_t inner) const {
    return 10.0 * double(first_.size() * strip_count(inner)) +
           0.05 * double(starts_.back() * block_rows) * double(std::max<std::size_t>(inner, 4));
}

void Band::apply(const double* in, std::size_t outer, std::size_t inner, double* out,
                 const Control& control) const {
    const std::size_t blocks = first_.size(), strips = strip_count(inner);
    const double each = cost(inner) / double(strips * blocks);
    control.for_blocks(outer * strips * blocks, each, [&](std::size_t begin, std::size_t end) {
        for (std::size_t panel = begin / blocks; panel * blocks < end; ++panel) {
            const std::size_t corner = panel / strips * points_ * inner;
            const std::size_t from = std::max(begin, panel * blocks) - panel * blocks;
            multiply(in + corner, inner, panel % strips, from,
                     std::min(blocks, end - panel * blocks),
                     out + corner + from * block_rows * inner);
        }
    });
}

}  // namespace storvex
