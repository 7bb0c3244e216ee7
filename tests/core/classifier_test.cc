#include "core/rvm/classifier.h"

#include <numeric>
#include <set>

#include "core/rvm/laplace.h"
#include "core/rvm/multinomial.h"
#include "tests/core/reference_rvm.h"
#include "tests/support/expect.h"

namespace rvsm {
namespace {

// Ripley's synthetic problem: each class is two Gaussians of variance 0.03. Its Bayes error is 8%
// to 9%, and is measured below with the true densities.
struct Ripley {
  static constexpr std::array<std::array<float, 2>, 4> kMeans = {
      {{-0.7F, 0.3F}, {0.3F, 0.3F}, {-0.3F, 0.7F}, {0.4F, 0.7F}}};

  Ripley(int count, uint32_t seed) {
    std::mt19937 random(seed);
    std::normal_distribution<float> noise(0, std::sqrt(0.03F));
    for (int i = 0; i < count; ++i) {
      points.push_back({kMeans[i % 4][0] + noise(random), kMeans[i % 4][1] + noise(random), 0});
      targets.push_back(i % 4 < 2 ? 0 : 1);
    }
  }

  template <typename Logit>
  double Error(const Logit& logit) const {
    double wrong = 0;
    for (size_t i = 0; i < points.size(); ++i)
      wrong += (logit(points[i]) > 0) != (targets[i] > 0) ? 1 : 0;
    return wrong / static_cast<double>(points.size());
  }

  static double BayesLogit(const LocalPoint& p) {
    const auto density = [&p](int k) {
      return std::exp(-(std::pow(p.x - kMeans[k][0], 2) + std::pow(p.y - kMeans[k][1], 2)) / 0.06);
    };
    return density(2) + density(3) - density(0) - density(1);
  }

  std::vector<LocalPoint> points;
  std::vector<float> targets;
};

// The same problem in the product's form and in the reference's, with a candidate at each point.
struct TwinProblem {
  static constexpr float kLeastAlpha = 0.01F;

  TwinProblem(const std::vector<LocalPoint>& points, const std::vector<float>& targets,
              float weight = 1)
      : bases(1) {
    for (const LocalPoint& point : points) bases.push_back({point, 1, 1});
    priors.assign(bases.size(), {kLeastAlpha, 0});
    design.Reset(points, bases);
    data = {targets, std::vector<float>(points.size(), weight)};
    data.target.resize(design.padded_rows());
    data.weight.resize(design.padded_rows());
    const auto rows = std::ssize(points);
    plain = {Eigen::MatrixXd(rows, bases.size()), Eigen::VectorXd(rows),
             Eigen::VectorXd::Constant(rows, weight)};
    for (int i = 0; i < rows; ++i) {
      plain.target[i] = targets[i];
      for (int m = 0; m < std::ssize(bases); ++m) plain.phi(i, m) = bases[m](points[i]);
    }
  }

  auto LogitOf(const std::vector<int>& columns, const Eigen::VectorXd& mean) const {
    return [=, this](const LocalPoint& point) {
      double sum = 0;
      for (int k = 0; k < mean.size(); ++k) sum += mean[k] * bases[columns[k]](point);
      return sum;
    };
  }

  Posterior Fit(const std::vector<int>& columns, LikelihoodTerms& terms, double start = 0) const {
    const auto size = std::ssize(columns);
    Posterior posterior{columns, Eigen::VectorXd::LinSpaced(size, 0.1, 1),
                        Eigen::VectorXd::Constant(size, start)};
    FitLaplace(design, data, 1e-11, posterior, terms);
    return posterior;
  }

  std::vector<Basis> bases;
  std::vector<CandidatePrior> priors;
  DesignMatrix design;
  BinomialData data;
  reference::Problem plain;
};

TEST(Laplace, GradientIsZeroAtTheModeEvenFromASaturatedStart) {
  const Ripley sample(60, 1);
  const TwinProblem setup(sample.points, sample.targets, 3);
  for (const double start : {0.0, 6.0}) {
    LikelihoodTerms terms;
    const Posterior fit = setup.Fit({0, 5, 10, 11, 20}, terms, start);
    EXPECT_LT(reference::Gradient(setup.plain, fit.columns, fit.alpha, fit.mean).norm(), 1e-3);
    EXPECT_TRUE(fit.mean.isApprox(reference::Mode(setup.plain, fit.columns, fit.alpha), 1e-4));
    EXPECT_TRUE(fit.covariance.isApprox(reference::Linearised(setup.plain, fit.columns, fit.mean)
                                            .Covariance(fit.columns, fit.alpha),
                                        1e-4));
  }
}

TEST(SequentialSearch, RankOneStepsMatchTheDirectFormulasAndRaiseTheMarginalLikelihood) {
  std::set<SequentialSearch::Action> actions;
  for (uint32_t seed = 0; seed < 4; ++seed) {
    const Ripley sample(48, seed);
    const TwinProblem setup(sample.points, sample.targets);
    LikelihoodTerms terms;
    const Posterior start = setup.Fit({0, 1, 2, 3, 4}, terms);
    std::vector<int> shortlist(44);
    std::iota(shortlist.begin(), shortlist.end(), 5);
    std::vector<float> self_gram(49), unused(49);
    setup.design.Score(terms.curvature.data(), terms.residual.data(), self_gram.data(),
                       unused.data());
    SequentialSearch search(setup.design, terms, setup.priors, start, shortlist, self_gram, 49);
    const reference::Linearised linear(setup.plain, start.columns, start.mean);

    double before = linear.LogMarginalLikelihood(start.columns, start.alpha);
    for (auto step = search.BestStep(); step.gain > 1e-3; step = search.BestStep()) {
      search.Apply(step);
      actions.insert(step.action);
      const Posterior now = search.posterior();
      const double after = linear.LogMarginalLikelihood(now.columns, now.alpha);
      ASSERT_GT(after, before);
      ASSERT_NEAR(after - before, step.gain, 1e-3);
      before = after;
      const Eigen::MatrixXd solved = linear.C(now.columns, now.alpha).llt().solve(setup.plain.phi);
      for (int m = 0; m < 49; ++m) {
        ASSERT_NEAR(search.sparsity(m),
                    solved.col(search.members()[m]).dot(setup.plain.phi.col(search.members()[m])),
                    1e-3);
        ASSERT_NEAR(search.quality(m), solved.col(search.members()[m]).dot(linear.t_hat), 1e-3);
      }
      ASSERT_TRUE(now.covariance.isApprox(linear.Covariance(now.columns, now.alpha), 1e-3));
    }
  }
  EXPECT_EQ(actions.size(), 3) << "adding, re-estimating and deleting must all be covered";
}

TEST(Classifier, RipleyDataNeedsFewVectorsAndNearsTheBayesError) {
  const Ripley train(250, 7), test(10'000, 8);
  const TwinProblem setup(train.points, train.targets);
  const Posterior fit = TrainClassifier(setup.design, setup.data, setup.priors, {});
  EXPECT_LE(fit.columns.size(), 10);
  EXPECT_LT(test.Error(setup.LogitOf(fit.columns, fit.mean)),
            test.Error(Ripley::BayesLogit) + 0.02);
}

TEST(Classifier, DoesAsWellAsThePlainReference) {
  const Ripley train(100, 3), test(5'000, 4);
  const TwinProblem setup(train.points, train.targets);
  const Posterior fit = TrainClassifier(setup.design, setup.data, setup.priors, {});
  const reference::Model plain = reference::Train(setup.plain, TwinProblem::kLeastAlpha, 30);
  EXPECT_NEAR(test.Error(setup.LogitOf(fit.columns, fit.mean)),
              test.Error(setup.LogitOf(plain.columns, plain.mean)), 0.015);
  EXPECT_LE(fit.columns.size(), plain.columns.size() + 2);
}

TEST(Multinomial, RecoversTheSharesOfThreeClassesAtTwoPlaces) {
  const std::vector<LocalPoint> places = {{0, 0, 0}, {2, 0, 0}};
  const TwinProblem setup(places, {0, 0});
  Eigen::Array<float, 2, 3> shares;
  shares << 0.7F, 0.2F, 0.1F, 0.1F, 0.3F, 0.6F;
  MultinomialData data{Eigen::ArrayXXf::Zero(setup.design.padded_rows(), 3)};
  data.counts.topRows(2) = 1000 * shares;
  const std::vector<Posterior> fits = TrainMultinomial(setup.design, data, setup.priors, {});
  for (int i = 0; i < 2; ++i) {
    Eigen::Array3d odds;
    for (int k = 0; k < 3; ++k)
      odds[k] = std::exp(setup.LogitOf(fits[k].columns, fits[k].mean)(places[i]));
    for (int k = 0; k < 3; ++k) EXPECT_NEAR(odds[k] / odds.sum(), shares(i, k), 0.01);
  }
}

TEST(Multinomial, TwoClassesShareTheVectorsOfTheirBoundary) {
  const Ripley train(250, 7), test(10'000, 8);
  const TwinProblem setup(train.points, train.targets);
  MultinomialData data{Eigen::ArrayXXf::Zero(setup.design.padded_rows(), 2)};
  for (int i = 0; i < 250; ++i) data.counts(i, train.targets[i] > 0 ? 1 : 0) = 1;
  const std::vector<Posterior> fits = TrainMultinomial(setup.design, data, setup.priors, {});
  const Posterior alone = TrainClassifier(setup.design, setup.data, setup.priors, {});
  EXPECT_LT(fits[0].columns.size() + fits[1].columns.size(), 2 * alone.columns.size());
  const auto first = setup.LogitOf(fits[0].columns, fits[0].mean),
             second = setup.LogitOf(fits[1].columns, fits[1].mean);
  EXPECT_LT(test.Error([&](const LocalPoint& p) { return second(p) - first(p); }),
            test.Error(Ripley::BayesLogit) + 0.02);
}

TEST(Classifier, DegenerateDataGivesFiniteSensibleAnswers) {
  ClassifierOptions options;
  const auto probability = [&options](const std::vector<LocalPoint>& points,
                                      const std::vector<float>& targets, float weight,
                                      const LocalPoint& at) {
    const TwinProblem setup(points, targets, weight);
    const Posterior fit = TrainClassifier(setup.design, setup.data, setup.priors, options);
    EXPECT_TRUE(fit.mean.allFinite() && fit.covariance.allFinite());
    EXPECT_GT(fit.covariance.diagonal().minCoeff(), 0);
    return 1 / (1 + std::exp(-setup.LogitOf(fit.columns, fit.mean)(at)));
  };
  const std::vector<LocalPoint> same(4),
      apart = {{0, 0, 0}, {0.1F, 0, 0}, {0.5F, 0, 0}, {0.6F, 0, 0}};
  const double usual_tolerance = options.mode_tolerance;
  for (const double tolerance : {usual_tolerance, 1e-4}) {
    options.mode_tolerance = tolerance;
    for (const float weight : {1.0F, 1e6F}) {
      EXPECT_GT(probability({{}}, {1}, weight, {}), 0.8) << "one point";
      EXPECT_LT(probability(apart, {0, 0, 0, 0}, weight, apart[1]), 0.1) << "one class";
      EXPECT_GT(probability(apart, {1, 1, 0, 0}, weight, apart[0]), 0.6) << "separable";
      EXPECT_LT(probability(apart, {1, 1, 0, 0}, weight, apart[3]), 0.4) << "separable";
      // With all points equal, the best answer is 0.75. The tolerance is in nats short of it.
      const double p = probability(same, {1, 1, 1, 0}, weight, {});
      EXPECT_LE(3 * std::log(0.75 / p) + std::log(0.25 / (1 - p)), usual_tolerance);
      if (tolerance < usual_tolerance || weight > 1) {
        EXPECT_NEAR(p, 0.75, 0.02);
      }
    }
  }
}

}  // namespace
}  // namespace rvsm
