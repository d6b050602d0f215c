#include "storvex/banded_moves.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "storvex/errors.hpp"

namespace storvex {
namespace {

using Line = BandedMoves::Line;
using Window = BandedMoves::Window;
using Coefficients = BandedMoves::Coefficients;
constexpr std::size_t block = BandedMoves::block;

/// Up to this width, trying each move of a window is quicker than a sliding maximum.
constexpr std::size_t narrow = 12;

std::size_t whole_blocks(std::size_t count) { return (count + block - 1) / block * block; }

/// The exponent of the largest power of 2 that fits in a width.
std::size_t doublings(std::size_t width) {
    std::size_t count = 0;
    while (width >>= 1) ++count;
    return count;
}

/// The sliding maxima of one rate.
struct Maxima {
    std::size_t widest = 0;
    bool reaches_below = false;          ///< whether a window was widened beyond position 0
    std::uint32_t wanted = 0;            ///< bit n: whether a window needs those of width 2^n
    std::array<std::size_t, 32> starts;  ///< by n, the index of position 0 in the workspace

    struct Span {
        std::ptrdiff_t first;
        std::size_t width;
    };

    /// A window that the first or the last position cuts short is taken at full width, since
    /// nothing beyond them can win. It then lies as its neighbours do, and shares their terms.
    Span span(const Window& window, std::size_t positions) const {
        if (window.last + 1 == positions) return {window.first, widest};
        if (window.first == 0) return {std::ptrdiff_t(window.last + 1 - widest), widest};
        return {window.first, std::size_t(window.last - window.first) + 1};
    }
};

/// Gives each rate its rows in the workspace.
void plan_maxima(BandedMoves& moves, const std::vector<Line>& rates, std::vector<Maxima>& maxima) {
    const std::size_t row = moves.heights.size();
    moves.workspace = BandedMoves::margin + row + 2 * block;
    for (std::size_t r = 0; r < rates.size(); ++r) {
        Maxima& own = maxima[r];
        if (!own.wanted) continue;
        const std::size_t after = whole_blocks(own.widest) + block;
        const std::size_t before = own.reaches_below ? after : block;
        const auto new_row = [&] {
            moves.workspace += before + row + after;
            return moves.workspace - after - row;
        };
        moves.tilts.push_back({rates[r], own.starts[0] = new_row(), before, after});
        for (std::size_t n = 0; own.wanted >> (n + 1); ++n) {
            const bool keep = own.wanted >> n & 1;
            own.starts[n + 1] = keep ? new_row() : own.starts[n];
            // In place, what lies too far below position 0 to reach it stays -∞.
            const std::size_t shift = std::size_t{1} << n;
            const std::size_t below = keep ? before : std::min(before, whole_blocks(2 * shift));
            moves.passes.push_back({own.starts[n] - below, own.starts[n + 1] - below, shift,
                                    below + row, keep ? after : 0});
        }
    }
    require(moves.workspace < 0x1p31, "The windows are too many or too wide.");
}

/// Gathers the moves of one block of positions after another into terms.
class TermBuilder {
public:
    explicit TermBuilder(BandedMoves& moves) : moves_(moves) {
        constexpr std::size_t usual = 16;  // terms of a block
        open_.reserve(usual), order_.reserve(usual);
        moves.offsets.reserve(2 * usual), moves.coefficients.reserve(2 * usual);
    }

    /// Lets a position take workspace[index].
    void add(std::size_t position, std::ptrdiff_t index, double share, Line reward) {
        const auto offset = std::int32_t(index - std::ptrdiff_t(position));
        const std::size_t lane = position % block;
        // Neighbours list their moves alike, so the search starts where the last one ended.
        std::size_t tried = 0;
        for (; tried < open_.size(); ++tried) {
            if (++at_ >= open_.size()) at_ = 0;
            if (open_[at_].offset == offset && !(open_[at_].lanes >> lane & 1)) break;
        }
        if (tried == open_.size()) {
            at_ = open_.size();
            open_.push_back({{}, offset, 0, false});
            std::fill_n(open_[at_].numbers.intercepts, block, -HUGE_VAL);
        }
        Open& term = open_[at_];
        term.numbers.intercepts[lane] = reward.intercept, term.numbers.slopes[lane] = reward.slope;
        term.numbers.shares[lane] = share;
        term.lanes |= 1u << lane, term.mixed |= share > 0;
    }

    /// Ends a block of so many positions.
    void close_block(std::size_t count) {
        moves_.work += open_.size();
        const auto stay = std::find_if(open_.begin(), open_.end(), [&](const Open& term) {
            const auto zeros = [&](const double* x) {
                return std::count(x, x + count, 0.0) == std::ptrdiff_t(count);
            };
            return term.offset == BandedMoves::margin && !term.mixed &&
                   zeros(term.numbers.intercepts) && zeros(term.numbers.slopes);
        });
        const bool stays = stay != open_.end();
        order_.clear();
        std::size_t plain = 0;
        for (const bool mixed : {false, true}) {
            plain = order_.size();
            for (auto term = open_.begin(); term != open_.end(); ++term) {
                if (term != stay && term->mixed == mixed) order_.push_back(&*term);
            }
        }
        if (repeats_last_run(plain, stays)) {
            ++moves_.runs.back().blocks;
        } else {
            const auto first = Index(moves_.offsets.size());
            moves_.runs.push_back(
                {1, first, Index(first + plain), Index(first + order_.size()), stays});
            for (const Open* term : order_) {
                moves_.offsets.push_back(term->offset);
                moves_.coefficients.push_back(term->numbers);
            }
        }
        open_.clear();
    }

private:
    struct Open {
        Coefficients numbers;
        std::int32_t offset;
        unsigned lanes;
        bool mixed;
    };

    bool repeats_last_run(std::size_t plain, bool stays) const {
        if (moves_.runs.empty()) return false;
        const BandedMoves::Run& run = moves_.runs.back();
        bool same = run.stays == stays && run.mixed - run.first == plain &&
                    run.end - run.first == order_.size();
        for (std::size_t i = 0; same && i < order_.size(); ++i) {
            same = moves_.offsets[run.first + i] == order_[i]->offset &&
                   alike(moves_.coefficients[run.first + i], order_[i]->numbers);
        }
        return same;
    }

    /// Whether they differ by rounding alone.
    static bool alike(const Coefficients& a, const Coefficients& b) {
        constexpr double rounding = 4e-12;
        const auto near = [](double x, double y) {
            return x == y || std::abs(x - y) <= rounding * std::min(std::abs(x), std::abs(y));
        };
        for (std::size_t i = 0; i < block; ++i) {
            if (!near(a.intercepts[i], b.intercepts[i]) || !near(a.slopes[i], b.slopes[i]) ||
                std::abs(a.shares[i] - b.shares[i]) > rounding) {
                return false;
            }
        }
        return true;
    }

    BandedMoves& moves_;
    std::vector<Open> open_;
    std::vector<const Open*> order_;  ///< of the block's terms in its run
    std::size_t at_ = 0;
};

}  // namespace

BandedMoves::BandedMoves(std::vector<double> levels, const std::vector<Line>& rates,
                         const std::vector<Single>& singles, const std::vector<Window>& windows)
    : heights(std::move(levels)), positions_(heights.size()) {
    require(positions_ > 0 && positions_ < 0x1p30, "A problem needs from 1 to 2^30 positions.");
    heights.resize(whole_blocks(positions_));

    std::vector<Maxima> maxima(rates.size());
    for (const Window& window : windows) {
        require(
            window.first <= window.last && window.last < positions_ && window.rate < rates.size(),
            "A window of position ", window.from, " names a wrong position or rate.");
        std::size_t& widest = maxima[window.rate].widest;
        widest = std::max<std::size_t>(widest, window.last - window.first + 1);
    }
    for (const Window& window : windows) {
        Maxima& own = maxima[window.rate];
        if (own.widest <= narrow) continue;
        const Maxima::Span span = own.span(window, positions_);
        own.wanted |= std::uint32_t{1} << doublings(span.width);
        own.reaches_below |= span.first < 0;
    }
    plan_maxima(*this, rates, maxima);

    TermBuilder builder(*this);
    const auto add_window = [&](const Window& window) {
        const Maxima& own = maxima[window.rate];
        if (own.widest <= narrow) {
            const Line rate = rates[window.rate];
            for (Index to = window.first; to <= window.last; ++to) {
                builder.add(window.from, margin + to, 0,
                            {window.reward.intercept + rate.intercept * heights[to],
                             window.reward.slope + rate.slope * heights[to]});
            }
            return;
        }
        // Two maxima whose width is a power of 2 cover any window between them.
        const auto [first, width] = own.span(window, positions_);
        const std::size_t n = doublings(width), rest = width - (std::size_t{1} << n);
        const std::ptrdiff_t index = std::ptrdiff_t(own.starts[n]) + first;
        builder.add(window.from, index, 0, window.reward);
        if (rest > 0) builder.add(window.from, index + std::ptrdiff_t(rest), 0, window.reward);
    };
    auto single = singles.begin();
    auto window = windows.begin();
    for (std::size_t p = 0; p < positions_; ++p) {
        bool moves = false;
        for (; single != singles.end() && single->from == p; ++single, moves = true) {
            require(single->share >= 0 && single->share <= 1 &&
                        std::size_t(single->to) + (single->share > 0) < positions_,
                    "A move of position ", p, " names a wrong position or share.");
            builder.add(p, margin + single->to, single->share, single->reward);
        }
        for (; window != windows.end() && window->from == p; ++window, moves = true) {
            add_window(*window);
        }
        require(moves, "Position ", p, " has no move, or the moves are out of order.");
        if ((p + 1) % block == 0 || p + 1 == positions_) builder.close_block(p % block + 1);
    }
    require(single == singles.end() && window == windows.end(),
            "The moves must be in the order of the positions that they start from.");
}

}  // namespace storvex
