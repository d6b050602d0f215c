#pragma once

#include <cstddef>
#include <vector>

#include "storvex/random.hpp"

namespace storvex {

/// The most factors that a state may have. It lets a state live on the stack.
inline constexpr std::size_t max_factors = 32;

/// The uncontrolled half of a problem: (1, x') = W (1, x), with a new random matrix W each step.
/// A *shock* is the few numbers that fix one draw of W. Matrices are stored by rows, and W without
/// its constant first row: [k][1 + k].
class Dynamics {
public:
    virtual ~Dynamics() = default;

    std::size_t factors() const { return factors_; }
    std::size_t shock_size() const { return shock_size_; }

    /// The number of steps that are described, or 1 if all steps are alike.
    std::size_t steps() const { return steps_; }

    /// The probabilities of the shock's outcomes. Empty if the shock is standard normal.
    const std::vector<double>& weights() const { return weights_; }

    /// The one-number shock of an outcome.
    double outcome(std::size_t index) const { return outcomes_[index]; }

    void draw(Random& random, double* shock) const;

    virtual void matrix(std::size_t step, const double* shock, double* out) const = 0;

    /// next = W (1, state). The two must not overlap.
    virtual void advance(std::size_t step, const double* shock, const double* state,
                         double* next) const = 0;

    /// E[W], as [k][1 + k], and the covariance [k][k] of the next state given `state`.
    virtual void moments(std::size_t step, const double* state, double* mean_matrix,
                         double* covariance) const = 0;

protected:
    /// Sorts the outcomes and scales the weights to sum to 1.
    Dynamics(std::size_t factors, std::size_t shock_size, const std::vector<double>& outcomes,
             const std::vector<double>& weights);

    /// Checks that `table` has `size` numbers once, or once a step, and notes the steps.
    void admit(const char* name, const std::vector<double>& table, std::size_t size);

    static const double* at(const std::vector<double>& table, std::size_t size, std::size_t step) {
        return table.data() + (table.size() == size ? 0 : step * size);
    }

private:
    std::size_t factors_, shock_size_, steps_ = 1;
    std::vector<double> outcomes_, weights_, cumulative_;
};

/// Additive noise: x' = mu + phi x + loadings e. The shock e is standard normal, or is one number
/// from a weighted sample. Each table is given once, or once a step.
class Linear final : public Dynamics {
public:
    Linear(std::size_t factors, std::size_t shock_size, std::vector<double> mu,
           std::vector<double> phi, std::vector<double> loadings,
           const std::vector<double>& outcomes = {}, const std::vector<double>& weights = {});

    /// The same in logarithms, with phi = 1: x' = x exp(mu + loadings e).
    static Linear geometric(std::size_t factors, std::vector<double> mu,
                            std::vector<double> loadings);

    bool logarithmic() const { return logarithmic_; }
    const double* mu(std::size_t step) const { return at(mu_, factors(), step); }
    const double* phi(std::size_t step) const { return at(phi_, factors() * factors(), step); }
    const double* loadings(std::size_t step) const {
        return at(loadings_, factors() * shock_size(), step);
    }
    double shock_mean() const { return shock_mean_; }
    double shock_variance() const { return shock_variance_; }

    /// The covariance [k][k] of loadings e.
    void noise_covariance(std::size_t step, double* out) const;

    void matrix(std::size_t step, const double* shock, double* out) const override;
    void advance(std::size_t step, const double* shock, const double* state,
                 double* next) const override;
    void moments(std::size_t step, const double* state, double* mean_matrix,
                 double* covariance) const override;

private:
    /// One factor's mu + loadings e.
    double push(std::size_t step, std::size_t factor, const double* shock) const;

    std::vector<double> mu_, phi_, loadings_;
    double shock_mean_ = 0, shock_variance_ = 1;
    bool logarithmic_ = false;
    bool independent_ = false;  ///< whether phi and the loadings are diagonal in every step
};

/// W is one of n matrices: [one step or all][n][k][1 + k].
class Sampled final : public Dynamics {
public:
    Sampled(std::size_t factors, std::vector<double> matrices, const std::vector<double>& weights);

    void matrix(std::size_t step, const double* shock, double* out) const override;
    void advance(std::size_t step, const double* shock, const double* state,
                 double* next) const override;
    void moments(std::size_t step, const double* state, double* mean_matrix,
                 double* covariance) const override;

private:
    const double* find(std::size_t step, double shock) const;

    std::size_t count_;
    std::vector<double> matrices_;
};

}  // namespace storvex
