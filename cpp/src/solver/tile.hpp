#pragma once

#include <cstddef>

#include "problem/rewards.hpp"
#include "solver/kernels.hpp"
#include "support/machine.hpp"

namespace storvex {

MovesView view_of(const Moves& moves, const double* bonus);
BandedView view_of(const BandedMoves& moves, const double* bonus);

/// One thread's room for taking a step's decisions at `lanes` states at once.
///
/// Tables have positions innermost, and BandedMoves work on them as they are. Listed moves work on
/// tiles, which have states innermost, so numbers are transposed on the way in and out.
class Tile {
public:
    Tile(const Stage& stage, std::size_t factors);

    /// A rough time for one tile, in nanoseconds.
    static double cost(const Stage& stage, std::size_t factors);

    /// The fewest states that are worth a load. BandedMoves need no full tile.
    static std::size_t group(const Stage& stage) {
        return stage.banded ? banded_workspaces : lanes;
    }

    /// Turns to `count` states of a batch, at most `lanes`. `continuation` is [count][P], or null
    /// if nothing comes after. It must last until the next load.
    void load(const Rewards& rewards, std::size_t first, std::size_t count,
              const double* continuation);

    /// The Bellman step. Writes discount · value as [count][P], over the continuation if wanted.
    void maximise(double discount, double* values);

    /// A step of the pathwise bounds, with the martingale's increments[count][P]. `lower` and
    /// `upper` hold discount · bound before and after: as [lanes][P] for BandedMoves, and else as
    /// [P][lanes].
    void bound(const double* increments, double discount, double* lower, double* upper);

private:
    /// Fills a tile from in[count_][rows], and its spare lanes with 0.
    void take(const double* in, std::size_t rows, double* tile) const;

    const Kernels& simd_ = kernels();
    std::size_t count_ = 0;
    Scratch room_;

    // With BandedMoves.
    BandedView banded_{};
    const double* rows_ = nullptr;  ///< the continuation
    double signals_[lanes];

    // With listed moves.
    MovesView view_{};
    double *states_, *curves_, *menus_, *continuation_, *lower_, *upper_;
};

}  // namespace storvex
