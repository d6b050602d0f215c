#pragma once

#include <cstddef>

#include "storvex/banded_moves.hpp"
#include "storvex/moves.hpp"

namespace storvex {

/// Grid points or paths that take their decisions together. A *tile* is [rows][lanes].
inline constexpr std::size_t lanes = 16;

/// The rows of a banded matrix that share one range of columns.
inline constexpr std::size_t block_rows = 4;

/// One block of a banded matrix.
struct BandBlock {
    std::size_t rows;  ///< at most block_rows
    std::size_t columns;
    const double* weights;  ///< [column][block_rows]
};

/// An affine function of a tile's rows, of which most have no part in it.
struct SparseSum {
    struct Term {
        std::size_t row;
        double weight;
    };
    double intercept;
    std::size_t terms;  ///< how many; each function's follow those of the one before
};

/// Moves as plain pointers. The kernels call no inline function of another file, because the
/// linker could keep their copy of it, with instructions that the CPU lacks.
struct MovesView {
    std::size_t positions, menus, mixtures;
    const Index *menu_starts, *menu_curves, *move_starts, *mixture_starts;
    const Moves::Move* moves;
    const Outcome* outcomes;
    const double* bonus;  ///< may be null
};

/// BandedMoves as plain pointers, for the same reason.
struct BandedView {
    std::size_t positions, workspace, tilt_count, pass_count;
    const double* heights;
    const BandedMoves::Tilt* tilts;
    const BandedMoves::Pass* passes;
    const BandedMoves::Run* runs;
    const std::int32_t* offsets;
    const BandedMoves::Coefficients* coefficients;
    const double* bonus;  ///< may be null
};

/// The kernels for BandedMoves need room for so many workspaces.
inline constexpr std::size_t banded_workspaces = 8;

/// The hot loops, compiled once for each instruction set.
struct Kernels {
    const char* name;

    /// out = block · in, on `width` columns of matrices whose rows lie `stride` apart.
    void (*band)(const BandBlock& block, const double* in, std::size_t stride, std::size_t width,
                 double* out);

    /// out[width] = the sum of weights[j] · (row rows[j] of `table`). Null `rows` means 0, 1, ...
    void (*combine)(const double* table, std::size_t stride, const Index* rows,
                    const double* weights, std::size_t terms, std::size_t width, double* out);

    /// out[column][row] = in[row][column]
    void (*transpose)(const double* in, std::size_t in_stride, std::size_t rows,
                      std::size_t columns, double* out, std::size_t out_stride);

    bool (*finite)(const double* numbers, std::size_t count);

    /// A tile of reward curves, from coefficients[count][pieces][1 + k] and a tile of states.
    void (*curves)(const double* coefficients, std::size_t count, std::size_t pieces,
                   std::size_t factors, const double* states, double* out);

    /// A tile of `count` functions of a tile.
    void (*sparse_sums)(const SparseSum* sums, std::size_t count, const SparseSum::Term* terms,
                        const double* in, double* out);

    /// Sorts each lane of a tile, from the highest down.
    void (*sort)(double* tile, std::size_t rows);

    /// For each row u of a tile, writes so many rows as `segments` says. The j-th is the square of
    /// u - 2j where that is between -1 and 1, and its tangents beyond.
    void (*splines)(const double* in, std::size_t rows, const Index* segments, double* out);

    /// The best curve of each menu.
    void (*menus)(const MovesView& moves, const double* curves, double* out);

    /// Extends a tile over positions to one over targets.
    void (*mix)(const MovesView& moves, double* targets);

    /// The Bellman maximum of each position, times `discount`.
    void (*best)(const MovesView& moves, const double* menus, const double* continuation,
                 double discount, double* out);

    /// One step of both pathwise bounds, times `discount`. The lower takes the move that
    /// `continuation` favours; the upper takes the best in hindsight.
    void (*pathwise)(const MovesView& moves, const double* menus, const double* continuation,
                     const double* next_lower, const double* next_upper, double discount,
                     double* lower, double* upper);

    /// The Bellman maximum over continuation + increments, times `discount`, for `count` states.
    /// Tables are [count][P]. `increments` may be null, and `out` may be `continuation`.
    void (*banded_best)(const BandedView& moves, const double* signals, std::size_t count,
                        const double* continuation, const double* increments, double discount,
                        double* room, double* out);

    /// One step of the lower bound, in place: it takes the move that `continuation` favours.
    void (*banded_follow)(const BandedView& moves, const double* signals, std::size_t count,
                          const double* continuation, const double* increments, double discount,
                          double* room, double* lower);
};

extern const Kernels portable_kernels, avx2_kernels, avx512_kernels;

/// The set in use: see storvex/instructions.hpp.
const Kernels& kernels();

}  // namespace storvex
