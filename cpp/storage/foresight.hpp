#pragma once

#include <cstddef>
#include <vector>

#include "storage/policy.hpp"
#include "storvex/control.hpp"

namespace storvex::storage {

/// The best schedule for known prices, of which NaN is a gap. Any retailer is left out of it.
///
/// Values are piecewise linear in the level, so the recursion is exact, with two exceptions. The
/// cost of deep discharge is followed to about 1e-4 of itself, and a value that would need more
/// than 1,000 points is thinned. The schedule keeps to every limit and has its true cash even so.
Schedule plan(const Asset& asset, const std::vector<double>& prices, double level,
              double terminal_price, const Control& control);

/// Follows one path. Each step plans to the horizon for the prices that its state leads one to
/// expect, and carries out the plan's first flow.
Schedule replan(const Store& store, const Stretch& stretch, double level, const Control& control);

}  // namespace storvex::storage
