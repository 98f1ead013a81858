// Fits the logistic model of `confidence`, and writes its weights into the source. It also reports
// each data set as the model does without it.

#include <algorithm>
#include <cmath>
#include <fstream>
#include <iomanip>
#include <iostream>

#include "acquisition/support/least_squares.hpp"
#include "tests/fitting/examples.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/scoreboard/figure.hpp"

namespace driftd::test {
namespace {

constexpr int terms = feature_names.size();
using Weights = NormalEquations<terms>::Vector;

double predicted(const Example& example, const Weights& weights) {
  const ConfidenceTerms features = features_of(example.evidence);
  const double chance = 1 / (1 + std::exp(-weights.dot(Weights::Map(features.data(), terms))));
  return std::clamp(example.evidence.reading_share * chance, 1e-6, 1 - 1e-6);
}

double loss_of(const Example& example, double chance) {
  return -std::log(example.right ? chance : 1 - chance);
}

/// By maximum likelihood, with a prior that keeps the weights of rare features moderate.
Weights fitted(const std::vector<DataSet>& sets, const DataSet* left_out) {
  const auto equations_at = [&](const Weights& weights) {
    NormalEquations<terms> equations;
    double deviance = 0;
    for (const DataSet& set : sets) {
      if (&set == left_out) continue;
      for (const Example& example : set.examples) {
        const double chance = predicted(example, weights);
        // By the sum of the terms.
        const double slope = chance * std::max(1e-6, 1 - chance / example.evidence.reading_share);
        equations.add(((example.right ? 1 : 0) - chance) / slope,
                      features_of(example.evidence).data(),
                      example.weight * slope * slope / (chance * (1 - chance)));
        deviance += 2 * example.weight * loss_of(example, chance);
      }
    }
    equations.chi_square = deviance;
    for (int i = 0; i < terms; ++i) equations.add_prior(i, -weights[i], 0.5);
    return equations;
  };
  Weights weights = Weights::Zero(terms);
  minimise(weights, equations_at, 1e-3, 100);
  return weights;
}

void report(const DataSet& set, const Weights& weights) {
  Tally sure;
  double loss = 0;
  for (const Example& example : set.examples) {
    const double chance = predicted(example, weights);
    loss += loss_of(example, chance);
    if (chance >= 0.9) sure.add(example.right);
  }
  std::cout << std::left << std::setw(44) << set.name << std::right << std::setw(9)
            << set.examples.size() << std::setw(10)
            << decimals(loss / static_cast<double>(set.examples.size()), 3) << std::setw(7)
            << sure.all << std::setw(11) << decimals(100 * sure.share(), 1) << '\n';
}

void write(const Weights& weights) {
  std::ofstream out(source_folder() / "acquisition/ions/confidence_weights.hpp");
  out << "#pragma once\n\n// Written by ./run fit.\n\n#include "
         "\"acquisition/ions/confidence.hpp\"\n\nnamespace driftd {\n\n"
      << "inline constexpr ConfidenceTerms confidence_weights{\n";
  for (int i = 0; i < terms; ++i)
    out << "    " << std::showpos << std::fixed << std::setprecision(3) << weights[i] << ",  // "
        << feature_names.at(static_cast<std::size_t>(i)) << '\n';
  out << "};\n\n}  // namespace driftd\n";
  if (!out.flush()) throw std::runtime_error("the weights cannot be written");
}

}  // namespace
}  // namespace driftd::test

int main() try {
  using namespace driftd::test;
  const std::vector<DataSet> sets = gather_examples();
  std::cout
      << "data set, left out of the fit                     ions  log loss   sure  right (%)\n";
  for (const DataSet& set : sets) report(set, fitted(sets, &set));
  write(fitted(sets, nullptr));
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
