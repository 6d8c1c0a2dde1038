const { fcnnls } = require('ml-fcnnls');
const { levenbergMarquardt } = require('ml-levenberg-marquardt');
const { Matrix } = require('ml-matrix');
const { PCA } = require('ml-pca');
const { PLS } = require('ml-pls');
const Regression = require('ml-regression-multivariate-linear');
const analyse = require('./analyses.cjs');

analyse({ PCA, PLS, fcnnls, levenbergMarquardt, Regression, Matrix });
