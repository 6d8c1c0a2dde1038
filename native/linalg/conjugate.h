// Steps of conjugate gradients on a sparse matrix. One alone costs less than a call from
// JavaScript.
#pragma once

#include <array>
#include <optional>

#include "linalg/interleaved.h"
#include "runtime/plan.h"

namespace nystrom {

// (A + μI)x = b on its way, with the residual r, the next direction p, and room for q = (A + μI)p.
// S = diag(scales) weighs the residual, and may be the preconditioner too.
struct Conjugate {
  Csr a;
  double mu = 0;
  std::span<const double> scales;
  bool preconditioned = false;
  std::span<double> x;
  std::span<double> r;
  std::span<double> p;
  std::span<double> q;
  std::optional<Interleaved> copy;
};

// rᵀr, rᵀSr and rᵀS²r
using Squares = std::array<double, 3>;

// The three passes of a step, each over some of the rows.
struct ConjugateTable {
  // q = (A + μI)p. Returns pᵀq. With a copy the rows are its own, from the start of a group.
  double (*multiply)(const Conjugate& state, Range rows);
  // x += αp and r −= αq
  Squares (*advance)(const Conjugate& state, double alpha, Range rows);
  // p = z + βp, where z is Sr or r.
  void (*turn)(const Conjugate& state, double beta, Range rows);
};

NYSTROM_DISPATCH(ConjugateTable, conjugateTable)

// `rho` is rᵀz. Each step writes α and the squares to a row of `record`. The steps end when that is
// full, when no square is above its limit, or at a breakdown. The result is their number.
// A copy that is not `filled` is filled first.
Plan conjugateSteps(const Conjugate& state, bool filled, double rho, std::span<const double> limits,
                    View<double> record);

}  // namespace nystrom
