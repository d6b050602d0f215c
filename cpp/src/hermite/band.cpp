#include "hermite/band.hpp"

#include "solver/kernels.hpp"
#include "storvex/errors.hpp"
#include "support/normal.hpp"

namespace storvex {
namespace {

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

void Band::apply(const double* in, std::size_t outer, std::size_t inner, double* out,
                 const Control& control) const {
    const Kernels& simd = kernels();
    const std::size_t blocks = first_.size();
    const auto multiply = [&](std::size_t corner, std::size_t width, std::size_t from,
                              std::size_t to) {
        for (std::size_t b = from; b < to; ++b) {
            const BandBlock block{std::min(block_rows, points_ - b * block_rows),
                                  starts_[b + 1] - starts_[b], &weights_[starts_[b] * block_rows]};
            simd.band(block, in + corner + first_[b] * inner, inner, width,
                      out + corner + b * block_rows * inner);
        }
    };
    // Long rows are cut into strips, each of which stays in the cache while all blocks read it.
    constexpr std::size_t strip = 96;
    if (outer == 1 && inner < 2 * strip && starts_.back() * inner < 20000) {
        return multiply(0, inner, 0, blocks);  // too little to share out
    }
    const std::size_t strips = std::max<std::size_t>(inner / strip, 1);
    // Each thread takes neighbouring rows, as it does in the maximum, and so has most in its cache.
    const std::size_t parts = std::clamp<std::size_t>(std::size_t(control.threads()) / outer, 1, blocks);
    const std::size_t each = (blocks + parts - 1) / parts;
    const double products = double(starts_.back() * block_rows) / double(blocks);
    const double cost = 10 + 0.05 * products * double(std::max<std::size_t>(inner / strips, 4));
    control.for_blocks(outer * parts * strips * each, cost, [&](std::size_t begin, std::size_t end) {
        std::size_t from = begin % each, column = begin / each % strips;
        std::size_t part = begin / each / strips % parts, slab = begin / each / strips / parts;
        while (begin < end) {
            const std::size_t count = std::min(each - from, end - begin), first = part * each + from;
            multiply(slab * points_ * inner + column * strip,
                     column + 1 == strips ? inner - column * strip : strip, first,
                     std::min(first + count, blocks));
            begin += count, from = 0;
            if (++column < strips) continue;
            column = 0;
            if (++part == parts) part = 0, ++slab;
        }
    });
}

}  // namespace storvex
