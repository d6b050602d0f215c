#pragma once

// The kernels, for any vector width. Each file beside this one compiles them with its own
// instructions, so all of this has internal linkage.

#include "solver/kernels.hpp"
#include "solver/kernels/banded.hpp"
#include "solver/kernels/vectors.hpp"

namespace storvex {
namespace {

template <size_t W>
struct Simd : Vectors<W> {
    using typename Vectors<W>::Vector;
    using Vectors<W>::load, Vectors<W>::store, Vectors<W>::splat, Vectors<W>::larger;
    using Half = Simd<(W + 1) / 2>;

    /// The vectors in one row of a tile.
    static constexpr size_t row = lanes / W;

    static Vector gather(const double* from, [[maybe_unused]] size_t stride) {
        const auto at = [=](size_t i) { return from[i * stride]; };
        if constexpr (W == 1) return at(0);
        if constexpr (W == 2) return Vector{at(0), at(1)};
        if constexpr (W == 4) return Vector{at(0), at(1), at(2), at(3)};
        if constexpr (W == 8) return Vector{at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7)};
    }

    /// With N = 3, the twelve sums fill the registers and hide the latency of multiply-adds.
    template <size_t N>
    static void band_panel(const BandBlock& block, const double* in, size_t stride, size_t last,
                           double* out) {
        Vector sums[block_rows * N] = {};
        const double* weights = block.weights;
        for (size_t j = 0; j < block.columns; ++j, in += stride, weights += block_rows) {
            Vector x[N];
            unroll<N>([&](size_t n) { x[n] = load(in + (n + 1 < N ? n * W : last)); });
            unroll<block_rows * N>([&](size_t i) { sums[i] += weights[i / N] * x[i % N]; });
        }
        const size_t rows = block.rows;
        unroll<block_rows * N>([&](size_t i) {
            const size_t r = i / N, n = i % N;
            if (r < rows) store(out + r * stride + (n + 1 < N ? n * W : last), sums[i]);
        });
    }

    /// For fewer columns than a vector holds, the vectors run over the block's rows.
    static void band_column(const BandBlock& block, const double* in, size_t stride, double* out) {
        constexpr size_t chains = 4;
        for (size_t r = 0; r < block.rows; r += W) {
            const auto term = [&](size_t j) {
                return load(block.weights + j * block_rows + r) * in[j * stride];
            };
            Vector sums[chains] = {};
            size_t j = 0;
            for (; j + chains <= block.columns; j += chains) {
                for (size_t c = 0; c < chains; ++c) sums[c] += term(j + c);
            }
            for (; j < block.columns; ++j) sums[0] += term(j);
            double total[W];
            store(total, (sums[0] + sums[1]) + (sums[2] + sums[3]));
            for (size_t i = 0; i < W && r + i < block.rows; ++i) out[(r + i) * stride] = total[i];
        }
    }

    static void band(const BandBlock& block, const double* in, size_t stride, size_t width,
                     double* out) {
        if (width < W) {
            if constexpr (W > block_rows) {
                Half::band(block, in, stride, width, out);
            } else {
                for (size_t c = 0; c < width; ++c) band_column(block, in + c, stride, out + c);
            }
            return;
        }
        // The last vector overlaps the one before it, so that no column is left over.
        size_t c = 0;
        for (; width - c > 4 * W; c += 3 * W) band_panel<3>(block, in + c, stride, 2 * W, out + c);
        if (width - c > 3 * W) {
            band_panel<2>(block, in + c, stride, W, out + c);
            c += 2 * W;
        }
        const size_t last = width - c - W;
        const auto panel = last > W ? band_panel<3> : last > 0 ? band_panel<2> : band_panel<1>;
        panel(block, in + c, stride, last, out + c);
    }

    template <size_t N>
    static void combine_panel(const double* table, size_t stride, const Index* rows,
                              const double* weights, size_t terms, size_t last, double* out) {
        Vector sums[N] = {};
        for (size_t j = 0; j < terms; ++j) {
            const double* in = table + (rows ? rows[j] : j) * stride;
            unroll<N>(
                [&](size_t n) { sums[n] += weights[j] * load(in + (n + 1 < N ? n * W : last)); });
        }
        unroll<N>([&](size_t n) { store(out + (n + 1 < N ? n * W : last), sums[n]); });
    }

    static void combine(const double* table, size_t stride, const Index* rows,
                        const double* weights, size_t terms, size_t width, double* out) {
        if (width < W) {
            if constexpr (W > 1) Half::combine(table, stride, rows, weights, terms, width, out);
            return;
        }
        size_t c = 0;
        for (; width - c > 6 * W; c += 5 * W) {
            combine_panel<5>(table + c, stride, rows, weights, terms, 4 * W, out + c);
        }
        static constexpr decltype(&combine_panel<1>) panels[] = {
            combine_panel<1>, combine_panel<2>, combine_panel<3>,
            combine_panel<4>, combine_panel<5>, combine_panel<6>};
        panels[(width - c - 1) / W](table + c, stride, rows, weights, terms, width - c - W,
                                    out + c);
    }

    static void transpose(const double* in, size_t in_stride, size_t rows, size_t columns,
                          double* out, size_t out_stride) {
        if (rows < W) {
            if constexpr (W > 1) Half::transpose(in, in_stride, rows, columns, out, out_stride);
            return;
        }
        for (size_t next = 0; next < rows; next += W) {
            const size_t r = next + W <= rows ? next : rows - W;
            for (size_t c = 0; c < columns; ++c) {
                store(out + c * out_stride + r, gather(in + r * in_stride + c, in_stride));
            }
        }
    }

    static bool finite(const double* numbers, size_t count) {
        constexpr size_t chains = 4;
        Vector sums[chains] = {};  // zero times a number is zero, unless it is infinite or NaN
        size_t i = 0;
        for (; i + chains * W <= count; i += chains * W) {
            unroll<chains>([&](size_t v) { sums[v] += 0.0 * load(numbers + i + v * W); });
        }
        for (; i + W <= count; i += W) sums[0] += 0.0 * load(numbers + i);
        double by_lane[W];
        store(by_lane, (sums[0] + sums[1]) + (sums[2] + sums[3]));
        bool all = true;
        for (const double sum : by_lane) all &= sum == 0;
        for (; i < count; ++i) all &= 0.0 * numbers[i] == 0;
        return all;
    }

    /// N vectors of one row of a tile, held in registers.
    template <size_t N>
    struct Span {
        Vector at[N];

        template <class Make>
        static Span of(Make make) {
            Span span;
            unroll<N>([&](size_t v) { span.at[v] = make(v); });
            return span;
        }
        static Span all(double number) {
            return of([&](size_t) { return splat(number); });
        }
        static Span from(const double* tile, size_t index) {
            return of([&](size_t v) { return load(tile + index * lanes + v * W); });
        }
        void to(double* tile, size_t index) const {
            unroll<N>([&](size_t v) { store(tile + index * lanes + v * W, at[v]); });
        }
        Span operator+(const Span& other) const {
            return of([&](size_t v) { return at[v] + other.at[v]; });
        }
        Span operator*(double factor) const {
            return of([&](size_t v) { return at[v] * factor; });
        }
        Span max(const Span& other) const {
            return of([&](size_t v) { return larger(other.at[v], at[v]); });
        }
        Span min(const Span& other) const {
            return of([&](size_t v) { return other.at[v] < at[v] ? other.at[v] : at[v]; });
        }
    };
    using Row = Span<row>;

    /// Calls take(value) for N affine functions. Side by side they hide each other's latency.
    template <size_t N, class Take>
    static void affine(const double* coefficients, size_t factors, const double* states,
                       Take& take) {
        Row values[N];
        const auto own = [&](size_t n) { return coefficients + n * (1 + factors); };
        unroll<N>([&](size_t n) { values[n] = Row::all(own(n)[0]); });
        for (size_t d = 0; d < factors; ++d) {
            const Row x = Row::from(states, d);
            unroll<N>([&](size_t n) { values[n] = values[n] + x * own(n)[1 + d]; });
        }
        unroll<N>([&](size_t n) { take(values[n]); });
    }

    template <class Take>
    static void for_each_affine(const double* coefficients, size_t count, size_t factors,
                                const double* states, Take take) {
        constexpr size_t N = row < 8 ? 8 / row : 1;
        for (; count >= N; count -= N, coefficients += N * (1 + factors)) {
            affine<N>(coefficients, factors, states, take);
        }
        for (; count > 0; --count, coefficients += 1 + factors) {
            affine<1>(coefficients, factors, states, take);
        }
    }

    static void curves(const double* coefficients, size_t count, size_t pieces, size_t factors,
                       const double* states, double* out) {
        if (pieces == 1) {
            size_t curve = 0;
            return for_each_affine(coefficients, count, factors, states,
                                   [&](const Row& value) { value.to(out, curve++); });
        }
        for (size_t curve = 0; curve < count; ++curve, coefficients += pieces * (1 + factors)) {
            Row top;
            const auto first = [&](const Row& value) { top = value; };
            affine<1>(coefficients, factors, states, first);
            for_each_affine(coefficients + 1 + factors, pieces - 1, factors, states,
                            [&](const Row& value) { top = top.max(value); });
            top.to(out, curve);
        }
    }

    static void sparse_sums(const SparseSum* sums, size_t count, const SparseSum::Term* term,
                            const double* in, double* out) {
        for (size_t i = 0; i < count; ++i) {
            Row sum = Row::all(sums[i].intercept);
            for (const auto* end = term + sums[i].terms; term < end; ++term) {
                sum = sum + Row::from(in, term->row) * term->weight;
            }
            sum.to(out, i);
        }
    }

    // By insertion, without branches.
    static void sort(double* tile, size_t rows) {
        for (size_t i = 1; i < rows; ++i) {
            Row lowest = Row::from(tile, i);
            for (size_t j = 0; j < i; ++j) {
                const Row other = Row::from(tile, j);
                other.max(lowest).to(tile, j);
                lowest = other.min(lowest);
            }
            lowest.to(tile, i);
        }
    }

    static void splines(const double* in, size_t rows, const Index* segments, double* out) {
        for (size_t i = 0; i < rows; ++i) {
            const Row first = Row::from(in, i);
            for (Index j = 0; j < segments[i]; ++j, out += lanes) {
                const Row u = first + Row::all(-2.0 * j);
                const Row ramp = u.max(Row::all(-1)).min(Row::all(1));
                Row::of([&](size_t v) {
                    return ramp.at[v] * (2 * u.at[v] - ramp.at[v]);
                }).to(out, 0);
            }
        }
    }

    static void menus(const MovesView& view, const double* curves, double* out) {
        for (size_t menu = 0; menu < view.menus; ++menu) {
            const Index* curve = view.menu_curves + view.menu_starts[menu];
            const Index* end = view.menu_curves + view.menu_starts[menu + 1];
            Row top = Row::from(curves, *curve);
            while (++curve < end) top = top.max(Row::from(curves, *curve));
            top.to(out, menu);
        }
    }

    static void mix(const MovesView& view, double* targets) {
        for (size_t mixture = 0; mixture < view.mixtures; ++mixture) {
            const Outcome* to = view.outcomes + view.mixture_starts[mixture];
            const Outcome* end = view.outcomes + view.mixture_starts[mixture + 1];
            Row sum = Row::from(targets, to->position) * to->probability;
            while (++to < end) sum = sum + Row::from(targets, to->position) * to->probability;
            sum.to(targets, view.positions + mixture);
        }
    }

    static void best(const MovesView& view, const double* menus, const double* continuation,
                     double discount, double* out) {
        for (size_t p = 0; p < view.positions; ++p) {
            const Moves::Move* move = view.moves + view.move_starts[p];
            const Moves::Move* end = view.moves + view.move_starts[p + 1];
            const auto worth = [&] {
                return Row::from(menus, move->menu) + Row::from(continuation, move->target);
            };
            Row top = worth();
            while (++move < end) top = top.max(worth());
            ((top + Row::all(view.bonus ? view.bonus[p] : 0)) * discount).to(out, p);
        }
    }

    static void pathwise(const MovesView& view, const double* menus, const double* continuation,
                         const double* next_lower, const double* next_upper, double discount,
                         double* lower, double* upper) {
        constexpr size_t N = 2;  // three running values of this size fit in the registers
        using Part = Span<N>;
        for (size_t lane = 0; lane < lanes; lane += N * W) {
            for (size_t p = 0; p < view.positions; ++p) {
                const Moves::Move* move = view.moves + view.move_starts[p];
                const Moves::Move* end = view.moves + view.move_starts[p + 1];
                const auto with = [&](const double* after) {
                    return Part::from(menus + lane, move->menu) +
                           Part::from(after + lane, move->target);
                };
                Part top = with(continuation), low = with(next_lower), high = with(next_upper);
                while (++move < end) {
                    const Part score = with(continuation), earned = with(next_lower);
                    for (size_t v = 0; v < N; ++v) {
                        low.at[v] = score.at[v] > top.at[v] ? earned.at[v] : low.at[v];
                    }
                    top = top.max(score);
                    high = high.max(with(next_upper));
                }
                const Part bonus = Part::all(view.bonus ? view.bonus[p] : 0);
                ((low + bonus) * discount).to(lower + lane, p);
                ((high + bonus) * discount).to(upper + lane, p);
            }
        }
    }

    static constexpr Kernels named(const char* name) {
        return {name,   band,        combine,  transpose,       finite,
                curves, sparse_sums, sort,     splines,         menus,
                mix,    best,        pathwise, Banded<W>::best, Banded<W>::follow};
    }
};

}  // namespace
}  // namespace storvex
