#include "linalg/conjugate.h"

#include <cmath>
#include <numeric>

#include "runtime/affinity.h"

namespace nystrom {
namespace {

// The multiplications of one pass that go to a task, and the most tasks. A step waits three times
// for all of them, so they are short.
constexpr double kTaskWork = 0x1p16;
constexpr double kMostTasks = 64;
// A small matrix takes this many steps in one slice.
constexpr size_t kStepsInSlice = 16;

bool isPositive(double value) { return value > 0 && std::isfinite(value); }

// The scalars of the iteration. Once the steps have ended, its passes do nothing.
class Recurrence {
 public:
  Recurrence(const Conjugate& state, Partition parts, double rho, Squares limits,
             View<double> record, double* count)
      : state_(state),
        parts_(parts),
        rho_(rho),
        limits_(limits),
        record_(record),
        count_(count),
        curvatures_(parts.count()),
        squares_(parts.count()) {}

  void multiply(size_t part) {
    if (!ended_) curvatures_[part] = conjugateTable().multiply(state_, parts_[part]);
  }

  void advance(size_t part) {
    if (isSound()) squares_[part] = conjugateTable().advance(state_, alpha(), parts_[part]);
  }

  // Between `advance` and `turn`, on one thread.
  void conclude() {
    hasStepped_ = isSound();
    ended_ = true;
    if (!hasStepped_) return;
    const auto step = static_cast<size_t>((*count_)++);
    record_(step, 0) = alpha();
    Squares sums{};
    for (size_t k = 0; k < sums.size(); ++k) {
      for (const Squares& terms : squares_) sums.at(k) += terms.at(k);
      record_(step, k + 1) = sums.at(k);
      if (sums.at(k) > limits_.at(k)) ended_ = false;
    }
    const double rho = state_.preconditioned ? sums[1] : sums[0];
    beta_ = rho / std::exchange(rho_, rho);
  }

  void turn(size_t part) const {
    if (hasStepped_) conjugateTable().turn(state_, beta_, parts_[part]);
  }

 private:
  double alpha() const {
    return rho_ / std::accumulate(curvatures_.begin(), curvatures_.end(), 0.0);
  }
  bool isSound() const { return !ended_ && isPositive(rho_) && isPositive(alpha()); }

  Conjugate state_;
  Partition parts_;
  double rho_;
  Squares limits_;
  View<double> record_;
  double* count_;
  std::vector<double> curvatures_;
  std::vector<Squares> squares_;
  double beta_ = 0;
  bool hasStepped_ = false;
  bool ended_ = false;
};

}  // namespace

Plan conjugateSteps(const Conjugate& state, bool filled, double rho, std::span<const double> limits,
                    View<double> record) {
  const size_t n = state.a.rows;
  const auto sizes = {state.a.columns, state.scales.size(), state.x.size(),
                      state.r.size(),  state.p.size(),      state.q.size()};
  requireShape(std::ranges::all_of(sizes, [n](size_t size) { return size == n; }) &&
                   limits.size() == 3 && record.columns == 4 && record.rows <= 1024,
               "conjugateSteps needs a square matrix, vectors of its order, three limits and a "
               "record of at most 1,024 × 4");
  if (state.copy) requireRoomFor(state.a, *state.copy);
  if (n == 0) return Plan();
  const double work = product(state.a.nonzeros() + 2 * n);
  Plan plan(kCostPerEntry * work * product(record.rows));
  const double tasks = std::clamp(work / kTaskWork, 1.0, kMostTasks);
  const Partition even = Partition::balanced(n, static_cast<size_t>(product(n) / tasks));
  const Partition parts(n, roundUp(even[0].size(), Interleaved::kGroup));
  if (state.copy && !filled) addInterleaving(plan, state.a, *state.copy);
  const size_t count = parts.count();
  const auto cg = std::make_shared<Recurrence>(
      state, parts, rho, Squares{limits[0], limits[1], limits[2]}, record, plan.result());

  if (count == 1) {
    Partition(record.rows, kStepsInSlice).forEach([&](Range steps) {
      plan.then([=] {
        for (size_t step = steps.begin; step < steps.end; ++step) {
          cg->multiply(0);
          cg->advance(0);
          cg->conclude();
          cg->turn(0);
        }
      });
    });
    return plan;
  }
  const auto affinity = std::make_shared<Affinity>(count);
  for (size_t step = 0; step < record.rows; ++step) {
    plan.then(count, [=](size_t) { cg->multiply(affinity->take()); });
    plan.then(count, [=](size_t index) {
      cg->advance(affinity->take());
      return index + 1 == count ? Merge([=] { cg->conclude(); }) : Merge();
    });
    plan.then(count, [=](size_t) { cg->turn(affinity->take()); });
  }
  return plan;
}

}  // namespace nystrom
