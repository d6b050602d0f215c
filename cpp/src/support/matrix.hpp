#pragma once

#include <cstddef>
#include <vector>

namespace storvex {

inline double dot(const double* a, const double* b, std::size_t size) {
    if (size == 1) return a[0] * b[0];  // the usual case, and quicker than entering the loop
    double sum = 0;
    for (std::size_t i = 0; i < size; ++i) sum += a[i] * b[i];
    return sum;
}

/// out += factor · in
inline void add_scaled(double factor, const double* in, std::size_t size, double* out) {
    for (std::size_t i = 0; i < size; ++i) out[i] += factor * in[i];
}

/// An affine function of k numbers, the intercept first.
inline double affine(const double* coefficients, const double* x, std::size_t k) {
    return coefficients[0] + dot(coefficients + 1, x, k);
}

/// out = rows (1, x), for rows[k][1 + k].
inline void apply_affine(const double* rows, const double* x, std::size_t k, double* out) {
    for (std::size_t i = 0; i < k; ++i) out[i] = affine(rows + i * (1 + k), x, k);
}

/// out = rows x, for rows[k][k].
inline void apply_linear(const double* rows, const double* x, std::size_t k, double* out) {
    for (std::size_t i = 0; i < k; ++i) out[i] = dot(rows + i * k, x, k);
}

/// A small square matrix, by rows.
struct Matrix {
    std::size_t size;
    std::vector<double> numbers;

    explicit Matrix(std::size_t k) : size(k), numbers(k * k) {}
    Matrix(std::size_t k, const double* rows) : size(k), numbers(rows, rows + k * k) {}
    static Matrix identity(std::size_t k);

    double& operator()(std::size_t i, std::size_t j) { return numbers[i * size + j]; }
    double operator()(std::size_t i, std::size_t j) const { return numbers[i * size + j]; }
    double* data() { return numbers.data(); }
    const double* data() const { return numbers.data(); }

    Matrix operator*(const Matrix& other) const;
    Matrix transposed() const;

    /// Holds numbers that are not finite if there is no inverse.
    Matrix inverse() const;

    /// The covariance of this matrix times a vector with the given covariance.
    Matrix carry(const Matrix& covariance) const { return *this * covariance * transposed(); }
};

/// Makes a symmetric matrix diagonal, by Jacobi's rotations. Returns the eigenvectors as rows.
Matrix diagonalise(Matrix& symmetric);

/// New coordinates in which a covariance is the identity, but for the directions that are `flat`:
/// those have no variance.
struct Whitening {
    Matrix transform;
    std::vector<bool> flat;
};
Whitening whiten(const Matrix& covariance);

/// The covariance of points[count][k] about their mean.
Matrix covariance_of(const std::vector<double>& points, std::size_t k);

/// Each of points[count][k] times a matrix.
std::vector<double> transformed(const Matrix& matrix, const std::vector<double>& points);

}  // namespace storvex
