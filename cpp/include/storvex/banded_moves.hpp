#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "storvex/moves.hpp"

namespace storvex {

/// One step's actions, where positions are ordered, as the levels of a store are, and each reward
/// is a straight line in one *signal* of the state, such as a price.
///
/// Moves to a whole window of positions cost hardly more than one move, if their reward is straight
/// in the *height* of the position that they lead to. The best of them is a sliding maximum of
/// continuation + rate · height, which all windows with that rate share. It needs no concavity.
class BandedMoves {
public:
    /// Money as a function of the signal.
    struct Line {
        double intercept, slope;
    };

    /// Leads to position `to`, or with probability `share` to the next one.
    struct Single {
        Index from, to;
        double share;
        Line reward;
    };

    /// Leads to any position p from `first` to `last`, and earns reward + rates[rate] · heights[p].
    struct Window {
        Index from, first, last, rate;
        Line reward;
    };

    /// `heights` has a number for each position. Both lists must be in the order of `from`.
    /// Throws std::invalid_argument if an index or a share is wrong, or if a position has no move.
    BandedMoves(std::vector<double> heights, const std::vector<Line>& rates,
                const std::vector<Single>& singles, const std::vector<Window>& windows);

    std::size_t positions() const { return positions_; }

    // The rest is for the kernels alone, and may change in any release. Each state has a
    // *workspace*: its continuation from index `margin` on, and then rows of sliding maxima.

    static constexpr std::size_t block = 8;  ///< so many neighbouring positions move together
    static constexpr std::size_t margin = block;

    /// A *term* lets position p take a reward and workspace[offset + p]. These are its numbers for
    /// each position of a block. The intercept is -∞ where it has no part.
    struct alignas(64) Coefficients {
        double intercepts[block], slopes[block], shares[block];
    };

    /// Neighbouring blocks with the same terms, as evenly spaced positions have.
    struct Run {
        Index blocks;
        Index first, mixed, end;  ///< of its terms. Those from `mixed` on have shares above 0.
        bool stays;  ///< whether each position may also stay where it is, for no reward
    };

    /// Writes continuation + rate · height from index `start`, with -∞ before and after it.
    struct Tilt {
        Line rate;
        std::size_t start, before, after;
    };

    /// workspace[to + i] = max(workspace[from + i], workspace[from + i + shift]) for i < length,
    /// followed by `after` times -∞. Each such pass doubles the width of a sliding maximum.
    struct Pass {
        std::size_t from, to, shift, length, after;
    };

    std::vector<double> heights;  ///< filled up to whole blocks
    std::vector<Tilt> tilts;
    std::vector<Pass> passes;
    std::vector<Run> runs;
    std::vector<std::int32_t> offsets;  ///< by term, as are the coefficients
    std::vector<Coefficients> coefficients;
    std::size_t workspace = 0;  ///< its size
    std::size_t work = 0;       ///< the terms of all blocks together

private:
    std::size_t positions_;
};

}  // namespace storvex
