import { fcnnls } from 'ml-fcnnls';
import { levenbergMarquardt } from 'ml-levenberg-marquardt';
import { Matrix } from 'ml-matrix';
import { PCA } from 'ml-pca';
import { PLS } from 'ml-pls';
import Regression from 'ml-regression-multivariate-linear';
import analyse from './analyses.cjs';

analyse({ PCA, PLS, fcnnls, levenbergMarquardt, Regression, Matrix });
