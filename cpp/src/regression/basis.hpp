#pragma once

#include <cstddef>
#include <vector>

#include "solver/kernels.hpp"
#include "support/machine.hpp"

namespace storvex {

/// The functions of the state that a regression combines, and the layout of its tables.
///
/// There are two layers. The *inputs* are affine in the state: its k factors, standardised, and
/// then some pieces of the rewards, sorted from the highest down. A *ridge* is an affine function u
/// of the inputs, and gives a quadratic spline: segment j is a parabola where u is within 1 of 2j,
/// and a straight line on either side. So far from the sample a fit is straight, as values are.
///
/// A table holds its own inputs and ridges, since these differ by step.
class Basis {
public:
    /// A ridge is a sum of two terms, each a multiple of one of these quantities.
    enum class Of {
        signal,  ///< a direction that matters most for the rewards ahead: 0, 1 or 2
        factor,
        piece,  ///< before sorting
        rank    ///< after sorting
    };
    struct Term {
        Of kind;
        std::size_t index;
        double multiple = 1;
    };
    struct Ridge {
        std::size_t segments;
        Term first, second = {Of::factor, 0, 0};
    };

    Basis(std::size_t factors, std::size_t ranked, std::size_t positions);

    std::size_t factors() const { return k_; }
    std::size_t ranked() const { return ranked_; }
    std::size_t inputs() const { return k_ + ranked_; }
    const std::vector<Ridge>& ridges() const { return ridges_; }

    /// The inputs and all segments, without the constant.
    std::size_t features() const { return features_; }

    // Where a table's parts begin. Each affine function has its intercept first.
    static constexpr std::size_t inputs_at = 0;                    ///< [input][1 + k]
    std::size_t ridges_at() const { return inputs() * (1 + k_); }  ///< [ridge][1 + inputs]
    std::size_t influence_at() const {                             ///< [k][k]
        return ridges_at() + ridges_.size() * (1 + inputs());
    }
    std::size_t weights_at() const { return influence_at() + k_ * k_; }  ///< [P][1 + features]
    std::size_t table_size() const { return weights_at() + positions_ * (1 + features_); }

    /// As Continuation::evaluate.
    void evaluate(const double* table, const double* state, std::size_t first, std::size_t count,
                  double* values, double* gradients) const;

    /// One thread's room for evaluating a table at up to `lanes` states at once.
    class Evaluator {
    public:
        Evaluator(const Basis& basis, const double* table);

        /// Each takes states[count][k]. The first two return a tile, valid until the next call.
        const double* inputs(const double* states, std::size_t count);
        const double* features(const double* states, std::size_t count);
        void values(const double* states, std::size_t count, double* out);  ///< [count][P]

    private:
        /// Affine functions[count][1 + size] without their zeros. Most have one term or two.
        struct Sparse {
            Sparse(const double* functions, std::size_t count, std::size_t size);
            void apply(const double* tile, double* out) const;

            std::vector<SparseSum> sums;
            std::vector<SparseSum::Term> terms;
        };

        const Basis& basis_;
        const double* table_;
        const Kernels& simd_ = kernels();
        Sparse inputs_, ridges_;
        Buffer features_, spare_;
    };

    /// A rough time for one state in an Evaluator, in nanoseconds.
    double cost() const;

private:
    std::size_t k_, ranked_, positions_, features_;
    std::vector<Ridge> ridges_;
    std::vector<Index> segments_;  ///< by ridge
};

}  // namespace storvex
