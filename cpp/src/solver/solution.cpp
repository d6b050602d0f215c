#include "storvex/solution.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <iomanip>

#include "envelope/envelope.hpp"
#include "hermite/hermite.hpp"
#include "regression/regression.hpp"
#include "solver/kernels.hpp"
#include "solver/recursion.hpp"
#include "storvex/errors.hpp"

namespace storvex {
namespace {

constexpr const char* advice = "Use a smaller grid, fewer positions or a shorter horizon.";

/// The tables in memory at once: those held, those between two of them, and the recursion's own.
double tables_needed(std::size_t horizon, std::size_t stride) {
    return std::ceil(double(horizon) / double(stride)) + double(stride - 1) + 3;
}

std::size_t choose_stride(std::size_t horizon, std::size_t table_size, std::size_t memory_limit) {
    const double bytes = double(table_size) * sizeof(double);
    double limit = double(memory_limit);
    if (memory_limit == 0) {
        // Once steps are computed again, holding more of them saves little time.
        limit = std::min(double(Solution::default_memory_limit), machine_memory() / 4);
        if (tables_needed(horizon, 1) * bytes > limit) limit /= 4;
    }
    const auto leanest = std::size_t(std::ceil(std::sqrt(double(horizon))));
    std::size_t stride = memory_limit == Solution::least_memory ? leanest : 1;
    while (stride < leanest && tables_needed(horizon, stride) * bytes > limit) ++stride;
    const double needed = tables_needed(horizon, stride) * bytes;
    if (memory_limit > 0 && needed > limit) {
        fail<TooLarge>(std::setprecision(15), "memory_limit is ", memory_limit,
                       " bytes, but this solution needs at least ", needed,
                       ". Raise it. Or: ", advice);
    }
    require_memory(needed, "This solution", advice);
    return stride;
}

/// The system clears a page when it is first touched, and meanwhile other threads would wait.
void touch_pages(double* numbers, std::size_t count, const Control& control) {
    constexpr std::size_t page = 512, part = 512 * page;
    if (control.threads() == 1 || count < 4 * part) return;
    control.for_blocks(count / part, 5e5, [&](std::size_t begin, std::size_t end) {
        for (std::size_t i = begin * part; i < end * part; i += page) numbers[i] = 0;
    });
}

/// Each thread checks about the part that it wrote, so that no numbers move between caches.
bool all_finite(const double* table, std::size_t size, const Control& control) {
    if (size < 16384) return kernels().finite(table, size);
    std::atomic<bool> all{true};
    control.for_blocks(size, 1, [&](std::size_t begin, std::size_t end) {
        if (!kernels().finite(table + begin, end - begin)) all = false;
    });
    return all;
}

}  // namespace

std::unique_ptr<const Scheme> Scheme::make(const Problem& problem, const Grid& grid) {
    if (const auto* paths = std::get_if<Paths>(&grid)) {
        return std::make_unique<Regression>(problem, *paths);
    }
    const auto points = double(point_count(grid, problem.factors()));
    const auto* lattice = std::get_if<Lattice>(&grid);
    const double rows = points * double(lattice ? 1 : 1 + problem.factors());
    require_memory(4 * rows * double(problem.positions()) * sizeof(double), "This grid", advice);
    if (rows > 0x1p31) fail<TooLarge>("A grid of ", points, " points is too large. ", advice);
    if (lattice) return std::make_unique<Hermite>(problem, *lattice);
    return std::make_unique<Envelope>(problem, std::get<Points>(grid));
}

void Continuation::evaluate(const double* state, std::size_t first, std::size_t count,
                            double* values, double* gradients) const {
    if (table_) return scheme_->evaluate(step_, table(), state, first, count, values, gradients);
    std::fill_n(values, count, 0.0);
    if (gradients) std::fill_n(gradients, count * factors_, 0.0);
}

/// The steps between a held one and the next held one before it.
struct Solution::Segment {
    std::size_t latest;  ///< the held step
    Buffer tables;       ///< of steps latest - 1, latest - 2, ...
};

Solution::Solution(Problem problem, Grid grid, Control& control, std::size_t memory_limit)
    : problem_(std::move(problem)),
      grid_(std::move(grid)),
      scheme_(Scheme::make(problem_, grid_)),
      stride_(choose_stride(problem_.horizon(), table_size(), memory_limit)),
      tables_(allocate(table_count() * table_size())) {
    const std::size_t horizon = problem_.horizon();
    const Buffer spare = stride_ > 1 ? allocate(table_size()) : nullptr;
    BackwardRecursion recursion(problem_, *scheme_, control);
    touch_pages(tables_.get(), table_count() * table_size(), control);
    double* continuation = nullptr;
    for (std::size_t done = 0; done < horizon; ++done) {
        recursion.maximise(horizon - done, continuation);
        continuation = done % stride_ == 0 ? &tables_[done / stride_ * table_size()] : spare.get();
        recursion.expect(continuation);
        require(all_finite(continuation, table_size(), control), "Values overflow at step ",
                horizon - done,
                ". Check that the model does not explode, or scale the rewards down.");
        control.report(double(done + 1) / double(horizon));
    }
}

Solution::Solution(Problem problem, Grid grid, std::size_t stride, const double* tables,
                   std::size_t size)
    : problem_(std::move(problem)),
      grid_(std::move(grid)),
      scheme_(Scheme::make(problem_, grid_)),
      stride_(stride) {
    require(stride >= 1 && stride <= problem_.horizon(),
            "stride must be from 1 to the horizon, got ", stride, ".");
    require(size % table_size() == 0 && size / table_size() == table_count(), "There must be ",
            table_count(), " tables of ", table_size(), " numbers, got ", size, " numbers.");
    require(kernels().finite(tables, size), "The tables must be finite.");
    require_memory(
        tables_needed(problem_.horizon(), stride) * double(table_size()) * sizeof(double),
        "This solution", advice);
    tables_ = allocate(size);
    std::copy_n(tables, size, tables_.get());
}

Solution::~Solution() = default;

std::size_t Solution::table_count() const { return (problem_.horizon() + stride_ - 1) / stride_; }
std::size_t Solution::table_size() const { return scheme_->table_size(); }

std::vector<double> Solution::states(std::size_t step) const {
    require(step <= problem_.horizon(), "t must be from 0 to ", problem_.horizon(), ", got ", step,
            ".");
    std::vector<double> out(scheme_->points() * problem_.factors());
    scheme_->states(step, 0, scheme_->points(), out.data());
    return out;
}

const double* Solution::held(std::size_t step) const {
    const std::size_t back = problem_.horizon() - 1 - step;
    if (step >= problem_.horizon()) return nullptr;
    if (stride_ == 1) return &tables_[back * table_size()];  // dividing would slow a decision
    return back % stride_ == 0 ? &tables_[back / stride_ * table_size()] : nullptr;
}

Continuation Solution::continuation(std::size_t step, const Control& control) const {
    const std::size_t horizon = problem_.horizon(), k = problem_.factors();
    require(step <= horizon, "t must be from 0 to ", horizon, ", got ", step, ".");
    const double* table = held(step);
    if (table || step == horizon) return {*scheme_, k, step, unowned(table)};
    const std::size_t latest = step + (horizon - 1 - step) % stride_;
    std::shared_ptr<const Segment> segment = std::atomic_load(&recent_);
    if (!segment || segment->latest != latest) {
        segment.reset();
        std::atomic_store(&recent_, segment);  // frees it first
        segment = recompute(latest, control);
        std::atomic_store(&recent_, segment);
    }
    return {*scheme_, k, step,
            Table(segment, &segment->tables[(latest - 1 - step) * table_size()])};
}

std::shared_ptr<const Solution::Segment> Solution::recompute(std::size_t latest,
                                                             const Control& control) const {
    const std::size_t count = std::min(stride_ - 1, latest);
    auto segment = std::make_shared<const Segment>(Segment{latest, allocate(count * table_size())});
    BackwardRecursion recursion(problem_, *scheme_, control);
    for (std::size_t i = 0; i < count; ++i) {
        recursion.maximise(latest - i,
                           i == 0 ? held(latest) : &segment->tables[(i - 1) * table_size()]);
        recursion.expect(&segment->tables[i * table_size()]);
        control.poll();
    }
    return segment;
}

}  // namespace storvex
