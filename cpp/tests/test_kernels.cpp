// Each kernel against a plain loop, in every vector width and in the instructions of this CPU.
// Buffers have their exact sizes, so that a sanitizer sees any access beyond them.

#include <algorithm>
#include <stdexcept>

#include "check.hpp"
#include "solver/kernels/generic.hpp"
#include "solver/tile.hpp"
#include "storvex/instructions.hpp"

using namespace storvex;

namespace {

void test_products(const Kernels& simd, std::size_t width, std::size_t rows, std::size_t columns) {
    const std::size_t stride = width + 1;
    const auto in = normals(columns * stride - 1), weights = normals(columns * block_rows);
    std::vector<double> out(rows * stride - 1, 7), turned(width * columns), sum(width);
    std::vector<Index> picks;
    for (std::size_t j = 0; j < columns; ++j) picks.push_back(Index(j * j % columns));
    simd.band({rows, columns, weights.data()}, in.data(), stride, width, out.data());
    simd.combine(in.data(), stride, picks.data(), weights.data(), columns, width, sum.data());
    simd.transpose(in.data(), stride, columns, width, turned.data(), columns);
    for (std::size_t c = 0; c < width; ++c) {
        double combined = 0, banded[block_rows] = {};
        for (std::size_t j = 0; j < columns; ++j) {
            CHECK(turned[c * columns + j] == in[j * stride + c]);
            combined += weights[j] * in[picks[j] * stride + c];
            add_scaled(in[j * stride + c], &weights[j * block_rows], block_rows, banded);
        }
        CHECK(near(sum[c], combined));
        for (std::size_t r = 0; r < rows; ++r) CHECK(near(out[r * stride + c], banded[r]));
    }
    CHECK(rows == 1 || out[width] == 7);
}

void test_finite(const Kernels& simd) {
    std::vector<double> numbers(45, 1e308);
    CHECK(simd.finite(numbers.data(), numbers.size()));
    for (double& x : numbers) {
        for (const double bad : {-HUGE_VAL, std::nan("")}) {
            x = bad;
            CHECK(!simd.finite(numbers.data(), numbers.size()));
        }
        x = 1;
    }
}

void test_decisions(const Kernels& simd) {
    constexpr std::size_t positions = 3, actions = 5, curves = 4, pieces = 2, k = 2;
    const Moves moves(positions, actions, curves, [](std::size_t p, std::size_t a, Action& out) {
        out.curve = Index((p + a) % curves);
        out.outcomes = {{Index(a % 2), 1}};
        if (a == 4) out.outcomes = {{Index(p), 0.25}, {Index((p + 1) % positions), 0.75}};
    });
    const auto bonus = normals(positions), table = normals(curves * pieces * (1 + k));
    const MovesView view = view_of(moves, bonus.data());
    const auto states = normals(k * lanes);
    std::vector<double> rewards(curves * lanes), menus(view.menus * lanes);
    std::vector<double> after[3], out[3];
    for (std::size_t i = 0; i < 3; ++i) {
        after[i] = normals(moves.targets() * lanes);
        simd.mix(view, after[i].data());
        out[i].resize(positions * lanes);
    }
    simd.curves(table.data(), curves, pieces, k, states.data(), rewards.data());
    simd.menus(view, rewards.data(), menus.data());
    simd.best(view, menus.data(), after[0].data(), 0.5, out[0].data());
    simd.pathwise(view, menus.data(), after[0].data(), after[1].data(), after[2].data(), 0.5,
                  out[1].data(), out[2].data());

    for (std::size_t lane = 0; lane < lanes; ++lane) {
        const double x[] = {states[lane], states[lanes + lane]};
        for (std::size_t p = 0; p < positions; ++p) {
            double best = -HUGE_VAL, lower = 0, upper = -HUGE_VAL;
            for (const Moves::Choice& choice : moves.choices[p]) {
                const double* curve = &table[choice.curve * pieces * (1 + k)];
                const double reward = std::max(affine(curve, x, k), affine(curve + 1 + k, x, k));
                const auto worth = [&](const std::vector<double>& tile) {
                    const double column[] = {tile[lane], tile[lanes + lane],
                                             tile[2 * lanes + lane]};
                    return 0.5 * (bonus[p] + reward + moves.mean(choice.target, column));
                };
                if (worth(after[0]) > best) best = worth(after[0]), lower = worth(after[1]);
                upper = std::max(upper, worth(after[2]));
            }
            CHECK(near(out[0][p * lanes + lane], best));
            CHECK(near(out[1][p * lanes + lane], lower));
            CHECK(near(out[2][p * lanes + lane], upper));
        }
    }
}

void test_curves(const Kernels& simd, std::size_t count, std::size_t pieces) {
    constexpr std::size_t k = 2;
    const auto table = normals(count * pieces * (1 + k)), states = normals(k * lanes);
    std::vector<double> out(count * lanes);
    simd.curves(table.data(), count, pieces, k, states.data(), out.data());
    for (std::size_t i = 0; i < out.size(); ++i) {
        const double x[] = {states[i % lanes], states[lanes + i % lanes]};
        double top = -HUGE_VAL;
        for (std::size_t piece = 0; piece < pieces; ++piece) {
            top = std::max(top, affine(&table[(i / lanes * pieces + piece) * (1 + k)], x, k));
        }
        CHECK(near(out[i], top));
    }
}

void test_features(const Kernels& simd) {
    constexpr std::size_t rows = 7;
    const auto in = normals(rows * lanes);
    const SparseSum sums[] = {{0.5, 2}, {3, 0}};
    const SparseSum::Term terms[] = {{6, 2}, {1, -1}};
    const Index segments[] = {2, 1};
    std::vector<double> sorted = in, ridges(2 * lanes), splines(3 * lanes);
    simd.sort(sorted.data(), rows);
    simd.sparse_sums(sums, 2, terms, in.data(), ridges.data());
    simd.splines(ridges.data(), 2, segments, splines.data());
    const auto segment = [](double u) { return std::abs(u) < 1 ? u * u : 2 * std::abs(u) - 1; };
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        std::vector<double> own;
        for (std::size_t row = 0; row < rows; ++row) own.push_back(in[row * lanes + lane]);
        const double u = 0.5 + 2 * own[6] - own[1];
        CHECK(near(splines[lane], segment(u)) && near(splines[lanes + lane], segment(u - 2)));
        CHECK(splines[2 * lanes + lane] == 5);
        std::sort(own.rbegin(), own.rend());
        for (std::size_t row = 0; row < rows; ++row) CHECK(sorted[row * lanes + lane] == own[row]);
    }
}

/// Even moves are alike from all positions, as a plain store's are. Ragged windows differ in width.
enum class Layout { even, uneven, ragged };

/// Windows of any width and place, with a continuation of pure noise.
void test_banded_moves(const Kernels& simd, std::size_t positions, std::size_t reach,
                       Layout layout) {
    const bool even = layout == Layout::even, ragged = layout == Layout::ragged;
    using Line = BandedMoves::Line;
    Random random(positions, Stream::grid, reach, ragged);
    const auto below = [&](std::size_t end) { return Index(random.uniform() * double(end)); };
    const auto line = [&] { return Line{random.normal(), random.normal()}; };
    std::vector<double> heights = normals(positions), bonus = normals(positions);
    for (std::size_t p = 0; even && p < positions; ++p) heights[p] = double(p) / 64, bonus[p] = 0;
    const double discount = even ? 1 : 0.5;
    const std::vector<Line> rates{line(), line()};
    std::vector<BandedMoves::Single> singles;
    std::vector<BandedMoves::Window> windows;
    for (Index p = 0; p < positions; ++p) {
        const auto own = [&](Line rate) {
            return even ? Line{-rate.intercept * heights[p], -rate.slope * heights[p]} : line();
        };
        singles.push_back({p, p, 0, even ? Line{0, 0} : line()});
        if (even && p > 1) singles.push_back({p, p - 2, 0.3, rates[0]});
        if (!even && positions > 1)
            singles.push_back({p, below(positions - 1), random.uniform(), line()});
        const Index width = ragged ? below(reach) : Index(reach), top = Index(positions - 1);
        if (p < top) windows.push_back({p, p + 1, std::min(p + 1 + width, top), 0, own(rates[0])});
        windows.push_back({p, p - std::min(p, width), p, 1, own(rates[1])});
    }
    const BandedMoves moves(heights, rates, singles, windows);
    const BandedView view = view_of(moves, even ? nullptr : bonus.data());
    if (even && positions == 150 && reach < 12) CHECK(moves.runs.size() < 8 && moves.runs[0].stays);

    constexpr std::size_t count = 15;  // a group of every size
    const auto signals = normals(count), continuation = normals(count * positions);
    const auto increments = normals(count * positions), next = normals(count * positions);
    std::vector<double> room(banded_workspaces * moves.workspace, std::nan(""));
    std::vector<double> best = continuation, upper = next, lower = next;
    simd.banded_best(view, signals.data(), count, best.data(), nullptr, discount, room.data(),
                     best.data());
    simd.banded_best(view, signals.data(), count, upper.data(), increments.data(), discount,
                     room.data(), upper.data());
    simd.banded_follow(view, signals.data(), count, continuation.data(), increments.data(),
                       discount, room.data(), lower.data());

    for (std::size_t i = 0; i < count; ++i) {
        const auto at = [&](Line money) { return money.intercept + money.slope * signals[i]; };
        std::vector<double> top(positions, -HUGE_VAL), high = top, low = top;
        const auto offer = [&](Index p, double reward, Index to, double share) {
            const auto mean = [&](const std::vector<double>& table) {
                const double* row = &table[i * positions + to];
                return share > 0 ? (1 - share) * row[0] + share * row[1] : row[0];
            };
            const double worth = reward + mean(continuation),
                         earned = reward + mean(next) + mean(increments);
            if (worth > top[p]) top[p] = worth, low[p] = earned;
            high[p] = std::max(high[p], earned);
        };
        for (const auto& move : singles) offer(move.from, at(move.reward), move.to, move.share);
        for (const auto& move : windows) {
            for (Index to = move.first; to <= move.last; ++to) {
                offer(move.from, at(move.reward) + at(rates[move.rate]) * heights[to], to, 0);
            }
        }
        for (std::size_t p = 0; p < positions; ++p) {
            CHECK(near(best[i * positions + p], discount * (top[p] + bonus[p])));
            CHECK(near(lower[i * positions + p], discount * (low[p] + bonus[p])));
            CHECK(near(upper[i * positions + p], discount * (high[p] + bonus[p])));
        }
    }
}

void test_wrong_banded_moves_are_refused() {
    const auto refused = [](std::vector<BandedMoves::Single> singles,
                            std::vector<BandedMoves::Window> windows) {
        return throws<std::invalid_argument>(
            [&] { BandedMoves({0, 1}, {{0, 0}}, singles, windows); });
    };
    const BandedMoves::Single stay{0, 0, 0, {}};
    CHECK(!refused({stay}, {{1, 0, 1, 0, {}}}));
    CHECK(refused({stay}, {}));
    CHECK(refused({{1, 0, 0, {}}, stay}, {}));
    CHECK(refused({stay, {1, 1, 0.5, {}}}, {}));
    CHECK(refused({stay}, {{1, 0, 2, 0, {}}}));
    CHECK(refused({stay}, {{1, 0, 1, 1, {}}}));
}

void test(const Kernels& simd) {
    std::printf("%s\n", simd.name);
    for (std::size_t width = 1; width <= 100; ++width) {
        for (std::size_t rows = 1; rows <= block_rows; ++rows) {
            test_products(simd, width, rows, 1 + (width + 5 * rows) % 19);
        }
    }
    test_finite(simd);
    test_decisions(simd);
    for (std::size_t count = 1; count < 11; ++count)
        test_curves(simd, count, 1), test_curves(simd, 2, count);
    test_features(simd);
    for (const std::size_t positions : {1, 2, 7, 8, 9, 31, 64, 150}) {
        for (const std::size_t reach : {1, 11, 12, 15, 16, 40, 200}) {
            for (const Layout layout : {Layout::even, Layout::uneven, Layout::ragged})
                test_banded_moves(simd, positions, reach, layout);
        }
    }
}

}  // namespace

int main() {
    test_wrong_banded_moves_are_refused();
    test(Simd<1>::named("width 1"));
#ifdef __GNUC__
    test(Simd<8>::named("width 8"));
#endif
    for (const std::string& name : instruction_sets()) {
        use_instructions(name);
        test(kernels());
    }
}
