#pragma once

#include <vector>

#include "bess/levels.hpp"

namespace storvex::bess {

/// For each step, the levels that are moved onto the points where values bend sharply.
///
/// A random move across a steep bend is charged for a shortfall that a real battery would not have.
/// So levels go to the ends of the corridor and to the bends of the level's cost. Where there is
/// such a cost, they also go to the levels from which full power just reaches a later bend, or
/// empty, or full.
class LevelPins {
public:
    LevelPins() = default;  ///< none

    /// `final_bend` is a level at which the value at the horizon bends.
    LevelPins(const Asset& asset, const Levels& even, std::size_t horizon, double final_bend);

    /// For the start of a step, from 0 to the horizon. Step 0 has none.
    Levels::Pins operator[](std::size_t step) const {
        return by_step_.empty() ? Levels::Pins{nullptr, nullptr} : lists_[by_step_[step]];
    }

    /// Whether a step is known to have those of the one before it.
    bool repeats(std::size_t step) const {
        return by_step_.empty() || by_step_[step] == by_step_[step - 1];
    }

private:
    Lists<Levels::Pin> lists_;
    std::vector<Index> by_step_;
};

}  // namespace storvex::bess
