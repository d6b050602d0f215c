#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "storvex/control.hpp"
#include "storvex/dynamics.hpp"

namespace storvex {

/// Draws one step of a numbered path: writes its shock and the next state.
inline void step_path(const Dynamics& dynamics, std::uint64_t seed, std::size_t path,
                      std::size_t step, const double* state, double* shock, double* next) {
    Random random(seed, Stream::paths, path, step);
    dynamics.draw(random, shock);
    dynamics.advance(step, shock, state, next);
}

/// [paths][horizon + 1][k]. The bounds use these same paths, given the same seed.
std::vector<double> simulate_states(const Dynamics& dynamics, const std::vector<double>& start,
                                    std::size_t horizon, std::size_t paths, std::uint64_t seed,
                                    const Control& control);

}  // namespace storvex
