#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

namespace storvex {

using Index = std::uint32_t;

/// A position that an action may lead to.
struct Outcome {
    Index position;
    double probability;
};

/// What one action does in one position. It is forbidden if it has no outcome.
struct Action {
    Index curve = 0;  ///< the reward curve that it earns
    std::vector<Outcome> outcomes;
};

/// Lists of different lengths, end to end: list i is items[starts[i]] to items[starts[i + 1] - 1].
template <class Item>
struct Lists {
    std::vector<Index> starts{0};
    std::vector<Item> items;

    struct View {
        const Item *first, *last;
        const Item* begin() const { return first; }
        const Item* end() const { return last; }
    };
    std::size_t size() const { return starts.size() - 1; }
    View operator[](std::size_t i) const {
        return {items.data() + starts[i], items.data() + starts[i + 1]};
    }
    /// Ends the list that the latest items belong to.
    void close() { starts.push_back(static_cast<Index>(items.size())); }
};

/// The actions of every position in one step, with all that they share found once.
///
/// A *target* is a distribution over next positions: target p < P is position p for sure, and the
/// rest are mixtures. Actions with the same target compete through their reward alone, so they
/// form one *move*. Its *menu* is the set of their reward curves, which positions often share.
class Moves {
public:
    struct Choice {
        Index action, target, curve;
    };
    struct Move {
        Index target, menu;
    };

    /// describe(position, action, out) fills `out`, which it gets without outcomes.
    /// Throws std::invalid_argument if an index or a probability is wrong, or if a position has
    /// no action.
    Moves(std::size_t positions, std::size_t actions, std::size_t curves,
          const std::function<void(std::size_t, std::size_t, Action&)>& describe);

    /// One action a position, for a scrap value: position p earns curve_of[p].
    static Moves final(const std::vector<Index>& curve_of, std::size_t curves);

    std::size_t positions() const { return choices.size(); }
    std::size_t targets() const { return positions() + mixtures.size(); }

    /// The mean over `target` of one number a position.
    double mean(Index target, const double* by_position) const {
        if (target < positions()) return by_position[target];
        double sum = 0;
        for (const Outcome& to : mixtures[target - positions()]) {
            sum += to.probability * by_position[to.position];
        }
        return sum;
    }

    std::size_t curves;
    Lists<Choice> choices;    ///< by position: the allowed actions, lowest first
    Lists<Move> moves;        ///< by position, in the order of their lowest actions
    Lists<Outcome> mixtures;  ///< by target - P
    Lists<Index> menus;       ///< curves, by menu
};

}  // namespace storvex
