#include "hermite/convolution.hpp"

#include <algorithm>
#include <optional>

#include "solver/kernels.hpp"

namespace storvex {
namespace {

/// In nanoseconds: work that is too short to share out, and a part that is too long between polls.
constexpr double trifle = 2e4, longest_part = 5e6;

/// The numbers in the slabs that are taken together, if a few are no more.
constexpr std::size_t cached = 8192;

std::size_t rounded_up(std::size_t count, std::size_t unit) { return (count + unit - 1) / unit; }

}  // namespace

Convolution::Convolution(const std::vector<Axis>& axes, std::size_t positions) : axes_(axes) {
    for (std::size_t d = 1; d < axes.size(); ++d) slab_points_ *= axes[d].size();
    slab_size_ = slab_points_ * positions;
}

double Convolution::own_cost() const {
    double sum = 0;
    for (std::size_t d = 0, outer = 1, inner = slab_size_;; inner /= axes_[d].size()) {
        if (bands[d]) sum += double(outer) * bands[d]->cost(inner);
        outer *= axes_[d].size();
        if (++d == axes_.size()) return sum;
    }
}

void Convolution::write(const double* in, std::size_t first, std::size_t end, double* out,
                        const Control& control) const {
    const std::size_t size = (end - first) * slab_size_;
    std::size_t passes = 0;
    for (std::size_t d = 0; d < axes_.size(); ++d) passes += bands[d] != nullptr;
    std::optional<Scratch> spare;
    if (passes > 1) spare.emplace(size);
    out += first * slab_size_;
    const auto next = [&] { return --passes % 2 == 0 ? out : spare->get(); };

    const double* from = in + first * slab_size_;
    if (passes == 0) std::copy_n(from, size, out);
    if (bands[0]) {
        double* to = next();
        if (end - first == axes_[0].size() && bands[0]->cost(slab_size_) > trifle) {
            bands[0]->apply(in, 1, slab_size_, to, control);
        } else {
            bands[0]->apply_rows(in, slab_size_, first, end, to);
        }
        from = to;
    }
    for (std::size_t d = 1, outer = end - first, inner = slab_size_; d < axes_.size();
         outer *= axes_[d++].size()) {
        inner /= axes_[d].size();
        if (!bands[d]) continue;
        double* to = next();
        bands[d]->apply(from, outer, inner, to, control);
        from = to;
    }
}

void Convolution::apply(const double* in, double* out, const Control& control, const Sequel& then,
                        double cost, std::size_t group) const {
    const std::size_t slabs = axes_[0].size();
    const auto take = [&](std::size_t first, std::size_t end, const Control& threads) {
        write(in, first, end, out, threads);
        if (then) then(first * slab_points_, end * slab_points_, threads);
    };
    const double total = own_cost() + cost * double(slabs * slab_points_);
    if (total < trifle) return take(0, slabs, control);

    const std::size_t part = block_rows * rounded_up(group, block_rows * slab_points_);
    const std::size_t parts = rounded_up(slabs, part), threads = std::size_t(control.threads());
    const bool keep_all_busy = 4 * parts >= 3 * threads * rounded_up(parts, threads);
    if (!keep_all_busy || total / double(parts) > longest_part) return take(0, slabs, control);

    const bool one_pass = axes_.size() == 1 && !then;
    const std::size_t most = one_pass ? slabs : part * rounded_up(cached, part * slab_size_);
    control.for_blocks(parts, total / double(parts), [&](std::size_t begin, std::size_t end) {
        const Control alone(1);
        const std::size_t last = std::min(end * part, slabs);
        for (std::size_t first = begin * part; first < last; first += most) {
            take(first, std::min(first + most, last), alone);
        }
    });
}

}  // namespace storvex
