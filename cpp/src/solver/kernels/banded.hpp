#pragma once

// The Bellman maximum over BandedMoves. Vectors run along the positions, as tables do.

#include <cmath>

#include "solver/kernels.hpp"
#include "solver/kernels/vectors.hpp"

namespace storvex {
namespace {

template <size_t W>
struct Banded : Vectors<W> {
    using typename Vectors<W>::Vector;
    using Vectors<W>::load, Vectors<W>::store, Vectors<W>::splat, Vectors<W>::larger;
    static constexpr size_t block = BandedMoves::block, margin = BandedMoves::margin;

    static void fill(double* to, size_t count, double number) {
        for (size_t i = 0; i < count; i += W) store(to + i, splat(number));
    }

    /// Begins a workspace with numbers(load) for each position, where load(row) reads a row there.
    template <class Numbers>
    static void enter(size_t positions, double* workspace, Numbers numbers) {
        double* const row = workspace + margin;
        fill(workspace, margin, 0);
        fill(row + positions / block * block, 2 * block, 0);
        if (positions < W) {
            for (size_t p = 0; p < positions; ++p) {
                row[p] = numbers([=](const double* from) { return from[p]; });
            }
            return;
        }
        const auto copy = [&](size_t p) {
            store(row + p, numbers([=](const double* from) { return load(from + p); }));
        };
        for (size_t p = 0; p + W < positions; p += W) copy(p);
        copy(positions - W);
    }

    /// Finds the sliding maxima of some workspaces. With `carries`, each is followed by one whose
    /// numbers go along with the winners.
    template <bool carries>
    [[gnu::noinline]] static void slide(const BandedView& view, const double* signals, size_t count,
                                        double* room) {
        const size_t size = view.workspace, stride = (1 + carries) * size;
        const size_t positions = view.positions, padded = (positions + block - 1) / block * block;
        for (size_t i = 0; i < view.tilt_count; ++i) {
            const BandedMoves::Tilt tilt = view.tilts[i];
            for (size_t s = 0; s < count; ++s) {
                const double rate = tilt.rate.intercept + tilt.rate.slope * signals[s];
                const double *const in = room + s * stride + margin, *const heights = view.heights;
                double* const out = room + s * stride + tilt.start;
                fill(out - tilt.before, tilt.before, -HUGE_VAL);
                fill(out + padded, tilt.after, -HUGE_VAL);
                for (size_t p = 0; p < padded; p += W) {
                    store(out + p, load(in + p) + rate * load(heights + p));
                    if (carries) store(out + size + p, load(in + size + p));
                }
                fill(out + positions, block, -HUGE_VAL);
            }
        }
        for (size_t i = 0; i < view.pass_count; ++i) {
            const BandedMoves::Pass pass = view.passes[i];
            for (size_t s = 0; s < count; ++s) {
                const double* const in = room + s * stride + pass.from;
                double* const out = room + s * stride + pass.to;
                for (size_t p = 0; p < pass.length; p += W) {
                    const Vector near = load(in + p), far = load(in + p + pass.shift);
                    if constexpr (carries) {
                        const Vector a = load(in + size + p), b = load(in + size + p + pass.shift);
                        store(out + size + p, far > near ? b : a);
                    }
                    store(out + p, larger(far, near));
                }
                fill(out + pass.length, pass.after, -HUGE_VAL);
            }
        }
    }

    /// What choose() works on.
    struct Rows {
        const BandedView& view;
        const double *signals, *room;
        double discount;
        double* out;
    };

    /// For S states from `state`, a vector of positions from `p` in each of B blocks of a run. A
    /// state's reward serves all those blocks.
    template <size_t S, size_t B, bool carries>
    [[gnu::always_inline]] static void choose_among(const Rows& rows, const BandedMoves::Run& run,
                                                    size_t state, size_t p) {
        const BandedView& view = rows.view;
        const size_t size = view.workspace, stride = (1 + carries) * size;
        const double* const corner = rows.room + state * stride + p;
        const auto each = [](auto body) {
            unroll<S * B>([&](size_t i) { body(i, i / B, i % B * block); });
        };
        Vector top[S * B], carried[S * B];
        each([&](size_t i, size_t s, size_t along) {
            const double* own = corner + s * stride + margin + along;
            top[i] = run.stays ? load(own) : splat(-HUGE_VAL);
            if constexpr (carries) carried[i] = load(own + size);
        });

        // plus(sum, from, share) adds what the term finds at `from`.
        const auto offer = [&](size_t first, size_t end, auto plus) {
            for (size_t term = first; term < end; ++term) {
                const BandedMoves::Coefficients& numbers = view.coefficients[term];
                const Vector intercept = load(numbers.intercepts + p % block);
                const Vector slope = load(numbers.slopes + p % block);
                const Vector share = load(numbers.shares + p % block);
                const double* const at = corner + view.offsets[term];
                each([&](size_t i, size_t s, size_t along) {
                    const double* from = at + s * stride + along;
                    const Vector worth =
                        plus(intercept + slope * rows.signals[state + s], from, share);
                    if constexpr (carries) {
                        const Vector own = plus(splat(-0.0), from + size, share);
                        carried[i] = worth > top[i] ? own : carried[i];
                    }
                    top[i] = larger(worth, top[i]);
                });
            }
        };
        offer(run.first, run.mixed,
              [](Vector sum, const double* from, Vector) { return sum + load(from); });
        offer(run.mixed, run.end, [](Vector sum, const double* from, Vector share) {
            return sum + (1 - share) * load(from) + share * load(from + 1);
        });
        if constexpr (carries) unroll<S * B>([&](size_t i) { top[i] += carried[i]; });

        const size_t positions = view.positions;
        double* const out = rows.out + state * positions + p;
        if (B == 1 && p + W > positions) {
            double last[S * B][W];
            unroll<S * B>([&](size_t s) { store(last[s], top[s]); });
            for (size_t i = 0; p + i < positions; ++i) {
                const double extra = view.bonus ? view.bonus[p + i] : 0;
                unroll<S>([&](size_t s) {
                    out[s * positions + i] = (last[s][i] + extra) * rows.discount;
                });
            }
            return;
        }
        if (view.bonus)
            each([&](size_t i, size_t, size_t along) { top[i] += load(view.bonus + p + along); });
        if (rows.discount != 1) unroll<S * B>([&](size_t i) { top[i] *= rows.discount; });
        each([&](size_t i, size_t s, size_t along) { store(out + s * positions + along, top[i]); });
    }

    /// Writes [S][positions]: each maximum, plus what its winner carries.
    template <size_t S, bool carries>
    [[gnu::noinline]] static void choose(const Rows& rows) {
        constexpr size_t B = 4, few = S >= B ? S / B : 1;
        const size_t positions = rows.view.positions;
        const BandedMoves::Run* run = rows.view.runs;
        for (size_t p = 0; p < positions; ++run) {
            const size_t whole = p + run->blocks * block,
                         end = whole < positions ? whole : positions;
            for (; p + B * block <= end; p += B * block) {
                for (size_t s = 0; s < S; s += few) {
                    for (size_t lane = 0; lane < block; lane += W) {
                        choose_among<few, B, carries>(rows, *run, s, p + lane);
                    }
                }
            }
            for (; p < end; p += W) choose_among<S, 1, carries>(rows, *run, 0, p);
        }
    }

    /// Takes states S at a time, and the rest in smaller groups. begin(state, workspace) enters
    /// one.
    template <size_t S, bool carries, class Begin>
    static void in_groups(const BandedView& view, const double* signals, size_t first, size_t end,
                          double discount, double* room, double* out, Begin begin) {
        for (; first + S <= end; first += S) {
            // A long row stays in the cache through all its passes. Short ones take turns, so that
            // none is read while it is still being written.
            const size_t stride = (1 + carries) * view.workspace,
                         each = view.positions > 128 ? 1 : S;
            for (size_t s = 0; s < S; s += each) {
                for (size_t i = s; i < s + each; ++i) begin(first + i, room + i * stride);
                if (view.tilt_count)
                    slide<carries>(view, signals + first + s, each, room + s * stride);
            }
            choose<S, carries>(
                {view, signals + first, room, discount, out + first * view.positions});
        }
        if constexpr (S > 1) {
            in_groups<S / 2, carries>(view, signals, first, end, discount, room, out, begin);
        }
    }

    static void best(const BandedView& view, const double* signals, size_t count,
                     const double* continuation, const double* increments, double discount,
                     double* room, double* out) {
        const size_t positions = view.positions;
        const auto begin = [&](size_t state, double* workspace) {
            const size_t row = state * positions;
            if (increments) {
                enter(positions, workspace,
                      [&](auto at) { return at(continuation + row) + at(increments + row); });
            } else {
                enter(positions, workspace, [&](auto at) { return at(continuation + row); });
            }
        };
        in_groups<banded_workspaces, false>(view, signals, 0, count, discount, room, out, begin);
    }

    // The winner's reward is its worth less its continuation, so it carries the lower bound's lead
    // over the continuation.
    static void follow(const BandedView& view, const double* signals, size_t count,
                       const double* continuation, const double* increments, double discount,
                       double* room, double* lower) {
        const size_t positions = view.positions;
        const auto begin = [&](size_t state, double* workspace) {
            const size_t row = state * positions;
            enter(positions, workspace, [&](auto at) { return at(continuation + row); });
            enter(positions, workspace + view.workspace, [&](auto at) {
                return at(lower + row) + at(increments + row) - at(continuation + row);
            });
        };
        in_groups<banded_workspaces / 2, true>(view, signals, 0, count, discount, room, lower,
                                               begin);
    }
};

}  // namespace
}  // namespace storvex
