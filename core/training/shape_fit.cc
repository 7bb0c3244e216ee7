#include "core/training/shape_fit.h"

#include <Eigen/Core>
#include <algorithm>

#include "core/training/shapes.h"

namespace rvsm {
namespace {

// Each feature has a histogram with this many knots. A value is shared between the two around it.
constexpr int kKnots = 5;
// Every class starts with this many points, which have the shapes of all the classes together.
constexpr float kShapePriorPoints = 1;

struct Knot {
  int row;     // In the table of all the features' knots.
  float next;  // The share of the next row.
};
using Knots = std::array<Knot, kShapeFeatures>;

Knots KnotsOf(const Shape& shape) {
  Knots knots;
  for (int feature = 0; feature < kShapeFeatures; ++feature) {
    const float along = shape[feature] * (kKnots - 1);
    const int knot = std::min(static_cast<int>(along), kKnots - 2);
    knots[feature] = {feature * kKnots + knot, along - static_cast<float>(knot)};
  }
  return knots;
}

// A naive Bayes model of the shape, given the class.
class ClassShapes {
 public:
  void Learn(const Vote& vote, const Knots& knots) {
    if (number_[vote.class_index] == 0) {
      if (classes_ % kGroup == 0) groups_.emplace_back(Group::Zero());
      number_[vote.class_index] = ++classes_;
    }
    const int k = number_[vote.class_index] - 1;
    auto histograms = groups_[k / kGroup].row(k % kGroup);
    // Dense cells were seen from nearby, and have the truest shapes.
    const float points = std::min(vote.points, kMostCellPoints);
    for (const auto [row, next] : knots) {
      histograms[row] += (1 - next) * points;
      histograms[row + 1] += next * points;
    }
  }

  // Turns the counts into probabilities, once all are learnt.
  void Normalise() {
    Eigen::Array<float, 1, Group::ColsAtCompileTime> prior = groups_[0].colwise().sum();
    for (size_t g = 1; g < groups_.size(); ++g) prior += groups_[g].colwise().sum();
    prior *= kShapePriorPoints / prior.head<kKnots>().sum();
    for (int k = 0; k < classes_; ++k) {
      auto histograms = groups_[k / kGroup].row(k % kGroup);
      histograms += prior;
      histograms /= histograms.head<kKnots>().sum();
    }
  }

  // The vote must have been learnt with these knots, so that its likelihood is positive.
  float Fit(const Vote& vote, const Knots& knots) const {
    const size_t k = number_[vote.class_index] - 1;
    float own = 0, best = 1e-30F;
    for (size_t g = 0; g < groups_.size(); ++g) {
      Eigen::Array<float, kGroup, 1> likelihood = Eigen::Array<float, kGroup, 1>::Ones();
      for (const auto [row, next] : knots)
        likelihood *= (1 - next) * groups_[g].col(row) + next * groups_[g].col(row + 1);
      best = std::max(best, likelihood.maxCoeff());
      if (g == k / kGroup) own = likelihood[static_cast<int>(k % kGroup)];
    }
    return own / best;
  }

 private:
  static constexpr int kGroup = 4;  // Classes are evaluated a vector at a time.
  using Group = Eigen::Array<float, kGroup, kShapeFeatures * kKnots>;

  std::array<uint8_t, 256> number_{};  // By class index. They start at 1.
  int classes_ = 0;
  std::vector<Group> groups_;
};

}  // namespace

std::vector<float> ShapeFits(const Votes& votes) {
  const ShapeGrid grid(votes);
  ClassShapes model;
  std::vector<Knots> knots;
  knots.reserve(votes.list.size());
  const Vote* last = nullptr;
  Knots of_last;
  for (const std::vector<Vote>* list : {&votes.list, &votes.surroundings}) {
    for (const Vote& vote : *list) {
      if (last == nullptr || last->place != vote.place) of_last = KnotsOf(grid.ShapeAt(vote));
      last = &vote;
      model.Learn(vote, of_last);
      if (list == &votes.list) knots.push_back(of_last);
    }
  }
  model.Normalise();
  std::vector<float> fits(votes.list.size());
  for (size_t i = 0; i < fits.size(); ++i) fits[i] = model.Fit(votes.list[i], knots[i]);
  return fits;
}

}  // namespace rvsm
