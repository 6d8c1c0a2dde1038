// Ordinary uses of five packages that stand on ml-matrix. Nothing here knows of nystrom.

let state = 1;
const next = () => (state = (state * 48271) % 2147483647) / 2147483647 - 0.5;
const table = (rows, columns) =>
  Array.from({ length: rows }, () => Array.from({ length: columns }, (_, j) => next() * (1 + j)));

/** Each column with the sign of its first entry taken out. */
const unsigned = (a) => a.clone().mulRowVector(a.getRow(0).map(Math.sign)).to2DArray();

module.exports = ({ PCA, PLS, fcnnls, levenbergMarquardt, Regression, Matrix }) => {
  // The rows of a native result share a buffer.
  const isNative = ({ data }) => data[0].buffer === data[1].buffer;
  const x = table(200, 40);
  const y = x.map((row) => Array.from({ length: 12 }, (_, k) => row[k] - 2 * row[k + 7] + next()));
  const answers = {};
  const native = {};

  for (const method of ['SVD', 'covarianceMatrix', 'NIPALS']) {
    const pca = new PCA(x, { method });
    answers[`variances by ${method}`] = pca.getEigenvalues();
    answers[`components by ${method}`] = unsigned(pca.getEigenvectors());
    answers[`scores by ${method}`] = unsigned(pca.predict(x));
    if (method !== 'NIPALS') native[method] = isNative(pca.getEigenvectors());
  }

  const pls = new PLS({ latentVectors: 5, tolerance: 1e-11 });
  pls.train(x, y);
  answers.pls = pls.predict(x).to2DArray();
  native.pls = isNative(pls.predict(x));

  // It takes the Cholesky factor of XᵀX, which must be exactly symmetric.
  answers.fcnnls = fcnnls(x, y).K.to2DArray();
  answers['fcnnls of 50 × 17'] = fcnnls(table(50, 17), table(50, 3)).K.to2DArray();

  const waves = (weights) => (t) =>
    Math.tanh(weights.reduce((sum, weight, k) => sum + weight * Math.cos(k * t), 0));
  const times = Array.from({ length: 150 }, (_, i) => (Math.PI * i) / 150);
  const truth = Array.from({ length: 32 }, () => next() / 4);
  const options = { initialValues: truth.map(() => 0), gradientDifference: 1e-3, maxIterations: 4 };
  const data = { x: times, y: times.map(waves(truth)) };
  answers.levenbergMarquardt = levenbergMarquardt(data, waves, options).parameterValues;

  const regression = new Regression(x, y);
  answers.weights = regression.weights;
  answers.standardErrors = regression.stdErrors;
  native.regression = isNative(regression.stdErrorMatrix);

  const isOwn = [regression.stdErrorMatrix, pls.predict(x)].every((a) => a instanceof Matrix);
  console.log(JSON.stringify({ answers, native, isOwn }));
};
