#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "storvex/control.hpp"
#include "storvex/grid.hpp"

namespace storvex {

// The ways to lay out a grid. A `count` of 0 asks for a size that suits the problem.

/// Empty unless the noise is additive, and independent along some directions at every step.
std::optional<Lattice> design_lattice(const Problem& problem, std::size_t count);

/// Every state that finite noise can reach, as [points][k]. Empty if there are over `limit`.
std::vector<double> reachable_states(const Problem& problem, std::size_t limit);

/// The start, and the centres of clusters of simulated states.
std::vector<double> clustered_states(const Problem& problem, std::size_t count,
                                     const Control& control);

/// Throws unless the states' reach is in proportion to that of the first steps.
void require_tame(double reach, double first_reach);

}  // namespace storvex
