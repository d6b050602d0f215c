#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "hermite/band.hpp"
#include "hermite/frame.hpp"

namespace storvex {

/// A band along each axis of a table [axis 0]...[axis k - 1][P], one after the other.
///
/// Only the first axis joins the table's *slabs*, which are its rows along that axis. So a few
/// slabs can go through all the bands, and any work after them, while they are in one thread's
/// cache.
class Convolution {
public:
    /// Work on the points from the first to before the last, with so many threads as it is given.
    using Sequel = std::function<void(std::size_t, std::size_t, const Control&)>;

    /// The axes must outlive it.
    Convolution(const std::vector<Axis>& axes, std::size_t positions);

    /// By axis; null where nothing changes.
    std::shared_ptr<const Band> bands[max_axes];

    /// Writes `out`, and has `then`, unless it is empty, work on each point after that. It takes
    /// about `cost` nanoseconds a point, and is quickest on `group` points or more.
    void apply(const double* in, double* out, const Control& control, const Sequel& then = {},
               double cost = 0, std::size_t group = 1) const;

private:
    /// Writes the slabs from `first` to before `end`.
    void write(const double* in, std::size_t first, std::size_t end, double* out,
               const Control& control) const;

    /// A rough time for all bands, in nanoseconds.
    double own_cost() const;

    const std::vector<Axis>& axes_;
    std::size_t slab_points_ = 1, slab_size_;
};

}  // namespace storvex
