#include "binding/primitives.h"

#include <map>

#include "kernels/fourier.h"
#include "kernels/gradient.h"
#include "kernels/matrix.h"
#include "linalg/conjugate.h"
#include "linalg/distinct.h"
#include "linalg/entrywise.h"
#include "linalg/functions.h"
#include "linalg/gram.h"
#include "linalg/lu.h"
#include "linalg/nonsymmetric.h"
#include "linalg/pivoted.h"
#include "linalg/products.h"
#include "linalg/qr.h"
#include "linalg/scans.h"
#include "linalg/sparse.h"
#include "linalg/spectral.h"
#include "linalg/transpose.h"
#include "linalg/triangular.h"
#include "neighbours/factor.h"
#include "neighbours/search.h"
#include "runtime/failure.h"
#include "runtime/pages.h"
#include "sketch/dct.h"
#include "sketch/sampling.h"
#include "sketch/signs.h"
#include "text/rows.h"

namespace nystrom {
namespace {

using In = const Arguments&;
using Table = std::map<std::string_view, Plan (*)(In)>;

Kernel kernelOf(In in) {
  const Arguments fields = in.object("kernel");
  const auto profile =
      fields.choice<Profile>("profile", {{"gaussian", Profile::kGaussian},
                                         {"laplacian", Profile::kLaplacian},
                                         {"matern12", Profile::kMatern12},
                                         {"matern32", Profile::kMatern32},
                                         {"matern52", Profile::kMatern52},
                                         {"cauchy", Profile::kCauchy},
                                         {"linear", Profile::kLinear},
                                         {"polynomial", Profile::kPolynomial},
                                         {"sigmoid", Profile::kSigmoid},
                                         {"multiquadric", Profile::kMultiquadric},
                                         {"thinPlate", Profile::kThinPlate},
                                         {"epanechnikov", Profile::kEpanechnikov},
                                         {"squaredDistance", Profile::kSquaredDistance},
                                         {"manhattanDistance", Profile::kManhattanDistance}});
  return {profile, fields.number("scale"), fields.number("offset"),
          static_cast<uint32_t>(toInt(fields.count("degree")))};
}

RandomStream streamOf(In in) { return {in.count("seed"), in.count("stream")}; }

Csr csrOf(In in, const char* name) {
  const Arguments fields = in.object(name);
  const Csr a{fields.count("rows"), fields.count("columns"), fields.integers("indptr"),
              fields.integers("indices"), fields.doubles("values")};
  requireShape(a.indptr.size() == a.rows + 1 && a.indices.size() == a.values.size(),
               "a sparse matrix needs rows + 1 offsets, and as many indices as values");
  toInt(a.columns);
  return a;
}

void addDense(Table& table) {
  table["gemm"] = [](In in) {
    return gemm(in.number("alpha"), in.anyView("a"), in.anyView("b"), in.number("beta"),
                in.anyOutput("c"));
  };
  table["syrk"] = [](In in) {
    return syrk(in.number("alpha"), in.anyView("a"), in.number("beta"), in.output("c"));
  };
  table["gramProduct"] = [](In in) {
    return gramProduct(in.view("g"), in.doubles("weights"), in.view("v"), in.output("out"));
  };
  table["trsm"] = [](In in) {
    return trsm(in.anyView("triangle"), in.flag("lower"), in.anyOutput("b"));
  };
  table["potrf"] = [](In in) { return potrf(in.output("a")); };
  table["pstrf"] = [](In in) {
    return pstrf(in.output("a"), in.number("tolerance"), in.integers("pivots"));
  };
  table["getrf"] = [](In in) { return getrf(in.output("a"), in.integers("pivots")); };
  table["geqrf"] = [](In in) { return geqrf(in.output("a"), in.output("r")); };
  table["syevd"] = [](In in) { return syevd(in.output("a"), in.doubles("values")); };
  table["geev"] = [](In in) {
    return geev(in.output("a"), in.doubles("real"), in.doubles("imaginary"), in.output("vectors"));
  };
  table["gesdd"] = [](In in) {
    return gesdd(in.output("a"), in.output("u"), in.doubles("values"), in.output("vt"));
  };
}

void addEntrywise(Table& table) {
  table["combine"] = [](In in) {
    return combine(in.number("alpha"), in.anyView("a"), in.optionalView("b"), in.number("beta"),
                   in.anyOutput("c"));
  };
  table["applyFunction"] = [](In in) {
    const auto f = in.choice<Function>("name", {{"cosine", Function::kCosine},
                                                {"logistic", Function::kLogistic},
                                                {"softplus", Function::kSoftplus},
                                                {"squareRoot", Function::kSquareRoot}});
    return applyFunction(f, in.number("alpha"), in.output("a"));
  };
  table["fourierFeatures"] = [](In in) {
    const Waves waves{in.view("origin"), in.view("factors"), in.view("waves")};
    return fourierFeatures(in.view("x"), waves, in.output("out"));
  };
  table["gather"] = [](In in) {
    return gather(in.anyView("a"), in.optionalIntegers("rows"), in.optionalIntegers("columns"),
                  in.anyOutput("out"));
  };
  table["rowDots"] = [](In in) {
    return rowDots(in.anyView("a"), in.anyView("b"), in.doubles("out"));
  };
  table["extremes"] = [](In in) { return extremes(in.view("a"), in.doubles("out")); };
  table["asymmetry"] = [](In in) { return asymmetry(in.view("a"), in.doubles("out")); };
  table["distinctRows"] = [](In in) {
    return distinctRows(in.view("a"), in.integers("groups"), in.integers("firsts"));
  };
  table["advise"] = [](In in) {
    const auto advice =
        in.choice<Advice>("advice", {{"huge", Advice::kHuge}, {"discard", Advice::kDiscard}});
    return advise(in.bytes("array"), advice);
  };
}

// A sparse plan is cut by the number of entries, so these read `indptr` as they plan.
void addSparse(Table& table) {
  table["sparseProduct"] = [](In in) {
    const View<double> out = in.output("out");
    const auto multiply = [&](const auto& a, const auto& b) {
      in.requireLoansHold();
      return sparseProduct(a, b, out);
    };
    if (!in.object("a").has("indptr")) return multiply(in.view("a"), csrOf(in, "b"));
    if (!in.object("b").has("indptr")) return multiply(csrOf(in, "a"), in.view("b"));
    return multiply(csrOf(in, "a"), csrOf(in, "b"));
  };
  table["scaledGram"] = [](In in) {
    const auto scales = in.doubles("scales");
    const View<double> out = in.output("out");
    const auto square = [&](const auto& g) {
      in.requireLoansHold();
      return scaledGram(g, scales, out);
    };
    return in.object("g").has("indptr") ? square(csrOf(in, "g")) : square(in.view("g"));
  };
  table["sparseGather"] = [](In in) {
    const Csr a = csrOf(in, "a");
    const auto rows = in.integers("rows");
    const auto columns = in.integers("columns");
    const View<double> out = in.output("out");
    in.requireLoansHold();
    return sparseGather(a, rows, columns, out);
  };
  table["sparseTranspose"] = [](In in) {
    const Csr a = csrOf(in, "a");
    const auto indptr = in.integers("indptr");
    const auto indices = in.integers("indices");
    const auto values = in.doubles("values");
    in.requireLoansHold();
    return sparseTranspose(a, indptr, indices, values);
  };
  table["conjugateSteps"] = [](In in) {
    Conjugate state{csrOf(in, "a"),
                    in.number("mu"),
                    in.doubles("scales"),
                    in.flag("preconditioned"),
                    in.doubles("x"),
                    in.doubles("r"),
                    in.doubles("p"),
                    in.doubles("q"),
                    {}};
    bool filled = false;
    if (in.has("copy")) {
      const Arguments copy = in.object("copy");
      state.copy = {copy.integers("order"), copy.integers("indptr"), copy.integers("indices"),
                    copy.doubles("values")};
      filled = copy.flag("filled");
    }
    const double rho = in.number("rho");
    const auto limits = in.doubles("limits");
    const View<double> record = in.output("record");
    in.requireLoansHold();
    return conjugateSteps(state, filled, rho, limits, record);
  };
  table["sparseAsymmetry"] = [](In in) {
    const Csr a = csrOf(in, "a");
    const auto out = in.doubles("out");
    in.requireLoansHold();
    return sparseAsymmetry(a, out);
  };
}

void addSketches(Table& table) {
  table["sparseSigns"] = [](In in) {
    return sparseSigns(streamOf(in), in.count("columns"), in.number("magnitude"),
                       in.integers("indptr"), in.integers("indices"), in.doubles("values"));
  };
  table["dct"] = [](In in) {
    return dct(in.output("a"), in.flag("inverse"), in.flag("orthonormal"));
  };
}

void addKernels(Table& table) {
  table["kernelBlock"] = [](In in) {
    return kernelBlock(kernelOf(in), in.anyView("x"), in.anyView("y"), in.anyOutput("out"));
  };
  table["kernelDiagonal"] = [](In in) {
    return kernelDiagonal(kernelOf(in), in.view("x"), in.output("out"));
  };
  table["kernelGradient"] = [](In in) {
    return kernelGradient(kernelOf(in), in.view("x"), in.view("w"), in.doubles("out"));
  };
  table["kernelStrips"] = [](In in) {
    return kernelStrips(kernelOf(in), in.anyView("x"), in.rowVectors("strips"));
  };
  table["kernelProduct"] = [](In in) {
    const auto operands = [](In fields) {
      return Operands{fields.view("v"), fields.output("out")};
    };
    const auto mirror =
        in.has("mirror") ? std::optional(operands(in.object("mirror"))) : std::nullopt;
    return kernelProduct(kernelOf(in), in.anyView("x"), in.optionalView("y"),
                         in.rowVectors("strips"), operands(in), mirror);
  };
}

void addNeighbours(Table& table) {
  table["treeOrder"] = [](In in) { return treeOrder(in.anyView("x"), in.integers("order")); };
  table["nearestEarlier"] = [](In in) {
    return nearestEarlier(in.anyView("x"), in.integers("order"), in.doubles("ranks"),
                          in.integers("rows"), in.integers("out"));
  };
  table["inverseFactor"] = [](In in) {
    return inverseFactor({kernelOf(in), in.anyView("x"), in.doubles("scales"), in.doubles("shifts"),
                          in.anyView("f")},
                         {in.integers("rows"), in.integers("candidates"), in.integers("indices"),
                          in.doubles("values"), in.anyOutput("w")});
  };
}

void addSampling(Table& table) {
  table["random"] = [](In in) {
    const auto distribution = in.choice<Distribution>(
        "distribution", {{"uniform", Distribution::kUniform}, {"normal", Distribution::kNormal}});
    return fillRandom(streamOf(in), distribution, in.doubles("out"));
  };
  table["draw"] = [](In in) {
    return draw(streamOf(in), in.doubles("weights"), in.number("floor"), in.integers("out"));
  };
  table["largest"] = [](In in) { return largest(in.doubles("values"), in.integers("out")); };
}

void addText(Table& table) {
  table["parseRows"] = [](In in) {
    const auto delimiter = in.choice<char>(
        "delimiter", {{",", ','}, {";", ';'}, {"|", '|'}, {"\t", '\t'}, {" ", ' '}});
    const auto decimal =
        in.choice<DecimalMark>("decimal", {{"none", DecimalMark::kNone},
                                           {"point", DecimalMark::kPoint},
                                           {"comma", DecimalMark::kComma},
                                           {"ambiguousPoint", DecimalMark::kAmbiguousPoint}});
    return parseRows(in.characters("text"), {delimiter, decimal, in.text("cells")},
                     in.output("numbers"), in.integers("places"));
  };
}

}  // namespace

Plan planPrimitive(const std::string& name, const Arguments& arguments) {
  static const Table primitives = [] {
    Table table;
    addDense(table);
    addEntrywise(table);
    addSparse(table);
    addSketches(table);
    addKernels(table);
    addNeighbours(table);
    addSampling(table);
    addText(table);
    return table;
  }();
  const auto found = primitives.find(name);
  if (found == primitives.end()) throw Failure("INVALID_ARGUMENT", "no primitive is named " + name);
  return found->second(arguments);
}

}  // namespace nystrom
