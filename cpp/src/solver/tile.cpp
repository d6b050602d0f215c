#include "solver/tile.hpp"

#include <algorithm>

namespace storvex {
namespace {

std::size_t room_needed(const Stage& stage, std::size_t factors) {
    if (stage.banded) return banded_workspaces * stage.banded->workspace;
    const Moves& moves = *stage.moves;
    return lanes * (factors + moves.curves + moves.menus.size() + 3 * moves.targets());
}

}  // namespace

MovesView view_of(const Moves& moves, const double* bonus) {
    return {moves.positions(),
            moves.menus.size(),
            moves.mixtures.size(),
            moves.menus.starts.data(),
            moves.menus.items.data(),
            moves.moves.starts.data(),
            moves.mixtures.starts.data(),
            moves.moves.items.data(),
            moves.mixtures.items.data(),
            bonus};
}

BandedView view_of(const BandedMoves& moves, const double* bonus) {
    return {moves.positions(),
            moves.workspace,
            moves.tilts.size(),
            moves.passes.size(),
            moves.heights.data(),
            moves.tilts.data(),
            moves.passes.data(),
            moves.runs.data(),
            moves.offsets.data(),
            moves.coefficients.data(),
            bonus};
}

Tile::Tile(const Stage& stage, std::size_t factors) : room_(room_needed(stage, factors)) {
    const double* bonus = stage.bonus.empty() ? nullptr : stage.bonus.data();
    if (stage.banded) {
        banded_ = view_of(*stage.banded, bonus);
        return;
    }
    const Moves& moves = *stage.moves;
    view_ = view_of(moves, bonus);
    states_ = room_.get();
    curves_ = states_ + lanes * factors;
    menus_ = curves_ + lanes * moves.curves;
    continuation_ = menus_ + lanes * view_.menus;
    lower_ = continuation_ + lanes * moves.targets();
    upper_ = lower_ + lanes * moves.targets();
}

double Tile::cost(const Stage& stage, std::size_t factors) {
    if (const BandedMoves* banded = stage.banded.get()) {
        const std::size_t passes = 3 + banded->tilts.size() + banded->passes.size();
        return lanes *
               double(banded->work + passes * banded->heights.size() / BandedMoves::block + 5);
    }
    const Moves& moves = *stage.moves;
    return 1.5 * double(moves.curves * stage.pieces * factors + moves.menus.items.size() +
                        moves.mixtures.items.size() + moves.moves.items.size() +
                        5 * moves.positions() + 30);
}

void Tile::take(const double* in, std::size_t rows, double* tile) const {
    if (!in || count_ < lanes) std::fill_n(tile, rows * lanes, 0.0);
    if (in) simd_.transpose(in, rows, count_, rows, tile, lanes);
}

void Tile::load(const Rewards& rewards, std::size_t first, std::size_t count,
                const double* continuation) {
    count_ = count;
    const Stage& stage = rewards.stage();
    if (stage.banded) {
        rows_ = continuation;
        for (std::size_t i = 0; i < count; ++i) {
            signals_[i] = affine(stage.coefficients(), rewards.state(first + i), rewards.factors());
        }
        return;
    }
    if (stage.function) {
        take(rewards.computed(first), stage.moves->curves, curves_);
    } else {
        take(rewards.state(first), rewards.factors(), states_);
        simd_.curves(stage.coefficients(), stage.moves->curves, stage.pieces, rewards.factors(),
                     states_, curves_);
    }
    simd_.menus(view_, curves_, menus_);
    take(continuation, view_.positions, continuation_);
    simd_.mix(view_, continuation_);
}

void Tile::maximise(double discount, double* values) {
    if (banded_.positions) {
        if (!rows_) std::fill_n(values, count_ * banded_.positions, 0.0);
        return simd_.banded_best(banded_, signals_, count_, rows_ ? rows_ : values, nullptr,
                                 discount, room_.get(), values);
    }
    simd_.best(view_, menus_, continuation_, discount, lower_);
    simd_.transpose(lower_, lanes, view_.positions, count_, values, view_.positions);
}

void Tile::bound(const double* increments, double discount, double* lower, double* upper) {
    if (banded_.positions) {
        simd_.banded_best(banded_, signals_, count_, upper, increments, discount, room_.get(),
                          upper);
        if (rows_) {
            simd_.banded_follow(banded_, signals_, count_, rows_, increments, discount, room_.get(),
                                lower);
        } else {
            std::copy_n(upper, count_ * banded_.positions, lower);  // with no future, both agree
        }
        return;
    }
    take(increments, view_.positions, lower_);
    for (std::size_t i = 0; i < view_.positions * lanes; ++i) {
        upper_[i] = lower_[i] + upper[i];
        lower_[i] += lower[i];
    }
    simd_.mix(view_, lower_);
    simd_.mix(view_, upper_);
    simd_.pathwise(view_, menus_, continuation_, lower_, upper_, discount, lower, upper);
}

}  // namespace storvex
