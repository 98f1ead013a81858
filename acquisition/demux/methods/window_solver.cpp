#include "acquisition/demux/methods/window_solver.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// How many ions of a window's own cells the neighbourhood's noise level is worth.
constexpr float prior_ions = 3;
// Clipping flattens the packets, so the learnt sizes say little about a clipped peak.
constexpr float clipped_scatter = 0.25F;
constexpr std::size_t most_terms = 48;
// A term that the others explain this well has no information of its own.
constexpr double collinear = 1e-6;
constexpr float noise_step = 0.01F;
constexpr float ion_step = 0.1F;

}  // namespace

WindowSolver::WindowSolver(const Sequence& sequence, double min_evidence)
    : sequence_(sequence),
      width_(sequence.length() + 1),
      min_evidence_(static_cast<float>(min_evidence)),
      patterns_(std::size_t{2} * width_ * width_) {
  // The most evidence comes from a window whose closed cells are empty.
  float ions = 0;
  for (std::size_t step = 1; step < fewest_ions_.size(); ++step) {
    const float noise = static_cast<float>(step) * noise_step;
    while (ions + ion_step < 2 * min_evidence_ &&
           evidence(ions + ion_step, 0, noise) < 0.99F * min_evidence_) {
      ions += ion_step;
    }
    fewest_ions_[step] = ions;
  }
}

float WindowSolver::fewest_ions(float noise) const {
  return fewest_ions_[std::min(static_cast<std::size_t>(noise / noise_step),
                               fewest_ions_.size() - 1)];
}

void WindowSolver::use(const PacketSizes& sizes) {
  scatter_ = static_cast<float>(sizes.scatter);
  // After the patterns come a row of ones for the background, and the patterns again as 0 and 1.
  for (std::uint32_t position = 0; position < sequence_.length(); ++position) {
    const auto reached = sequence_.reached(position);
    for (std::size_t packet = 0; packet < reached.size(); ++packet) {
      const std::size_t cell = std::size_t{position} * width_ + reached[packet];
      patterns_[cell] = static_cast<float>(sizes.relative[packet]);
      patterns_[cell + std::size_t{width_} * width_] = 1;
    }
    patterns_[std::size_t{sequence_.length()} * width_ + position] = 1;
  }
}

bool WindowSolver::solve(const float* ions, float total, Positions candidates, float noise,
                         bool clipped, std::vector<SupportedPosition>& signals) {
  terms_.clear();
  std::size_t best = 0;
  for (const std::uint32_t position : candidates) {
    terms_.emplace_back(dot(ions, reach(position), width_), position);
    if (terms_.back().first > terms_[best].first) best = terms_.size() - 1;
  }
  const auto [open, position] = terms_[best];
  const float closed = total - open;
  const bool proven = evidence(open - lone_pulse(ions, position), closed, noise) >= min_evidence_;

  // Another signal would need about two ions in the closed cells for each unit of evidence.
  if (closed < 2 * min_evidence_) {
    if (proven) {
      const float mean = open / static_cast<float>(sequence_.packets());
      signals.push_back({position, mean, position, sure_margin});
    }
    return proven;
  }
  if (terms_.size() > most_terms) {
    std::ranges::sort(terms_, std::greater{});
    terms_.resize(most_terms);
    best = 0;
  }
  build_equations(ions, noise, clipped ? std::max(scatter_, clipped_scatter) : scatter_);
  sweep(terms_.size());
  if (proven) sweep(best);
  const std::size_t kept = proven ? best : order_;
  for (std::size_t round = 0; round < 2 * terms_.size() && step_forward(); ++round) {
    while (step_back(kept)) {
    }
  }
  report(kept, signals);
  return false;
}

// One tall pulse is not a signal, so the tallest cell counts little more than the next.
float WindowSolver::lone_pulse(const float* ions, std::uint32_t position) const {
  float tallest = 0;
  float next = 0;
  for (const auto element : sequence_.reached(position)) {
    next = std::max(next, std::min(tallest, ions[element]));
    tallest = std::max(tallest, ions[element]);
  }
  return std::max(0.0F, tallest - next - 1);
}

// The log of the Poisson likelihood ratio for a higher rate in the open cells than in the closed
// ones, which the neighbourhood's noise joins as further closed cells.
float WindowSolver::evidence(float open, float closed, float noise) const {
  const auto open_cells = static_cast<float>(sequence_.packets());
  float closed_cells = open_cells - 1;
  const float expected = noise * closed_cells;
  if (closed < expected + 3 * std::sqrt(expected) + 3) {
    closed += prior_ions;
    closed_cells += prior_ions / noise;
  }
  const float open_rate = open / open_cells;
  const float closed_rate = closed / closed_cells;
  if (open_rate <= closed_rate) return 0;
  const float common_rate = (open + closed) / (open_cells + closed_cells);
  const float ratio =
      open * std::log(open_rate / common_rate) + closed * std::log(closed_rate / common_rate);
  return ratio / (1 + square(scatter_) * closed_rate);
}

// The normal equations of a weighted regression on the candidates and a flat background. Each
// cell is weighted by its own variance, so a candidate is only as strong as its emptiest cells.
void WindowSolver::build_equations(const float* ions, float noise, float scatter) {
  const std::size_t background = terms_.size();
  order_ = background + 2;
  weighted_.resize((order_ + 1) * width_);
  float* root_weights = weighted_.data() + order_ * width_;
  for (std::size_t i = 0; i < width_; ++i) {
    root_weights[i] = 1 / std::sqrt(1 + ions[i] + square(scatter * ions[i]));
  }
  for (std::size_t term = 0; term < order_; ++term) {
    const float* column = ions;
    if (term <= background) {
      column = pattern(term == background ? sequence_.length() : terms_[term].second);
    }
    for (std::size_t i = 0; i < width_; ++i) {
      weighted_[term * width_ + i] = column[i] * root_weights[i];
    }
  }
  equations_.resize(order_ * order_);
  diagonal_.resize(order_);
  for (std::size_t row = 0; row < order_; ++row) {
    for (std::size_t column = 0; column <= row; ++column) {
      const double product = dot(&weighted_[row * width_], &weighted_[column * width_], width_);
      equations_[row * order_ + column] = equations_[column * order_ + row] = product;
    }
    diagonal_[row] = at(row, row);
  }
  // A weak prior on the background keeps it defined when signals reach every cell.
  float lowest = ions[0];
  for (std::size_t i = 1; i < sequence_.length(); ++i) lowest = std::min(lowest, ions[i]);
  equations_[background * order_ + background] += 1 / square(1.0 + noise + lowest);
  included_.assign(order_, 0);
}

// Goodnight's sweep, which is its own inverse: it takes a term into the regression, or out again.
void WindowSolver::sweep(std::size_t term) {
  double* pivot_row = &equations_[term * order_];
  const double scale = 1 / pivot_row[term];
  pivot_row[term] = 1;
  for (std::size_t column = 0; column < order_; ++column) pivot_row[column] *= scale;
  for (std::size_t row = 0; row < order_; ++row) {
    if (row == term) continue;
    double* values = &equations_[row * order_];
    const double factor = values[term];
    values[term] = 0;
    for (std::size_t column = 0; column < order_; ++column) {
      values[column] -= factor * pivot_row[column];
    }
  }
  included_[term] = static_cast<char>(included_[term] == 0);
}

// The chi-square that a term gains or would gain; nothing if its amplitude is negative.
double WindowSolver::significance(std::size_t term) const {
  const double amplitude = at(term, order_ - 1);
  if (amplitude <= 0) return 0;
  if (included_[term] == 0 && at(term, term) < collinear * diagonal_[term]) return 0;
  return square(amplitude) / at(term, term);
}

bool WindowSolver::step_forward() {
  double most = min_evidence_;
  std::size_t best = order_;
  for (std::size_t term = 0; term < terms_.size(); ++term) {
    if (included_[term] != 0) continue;
    if (const double gain = significance(term); gain > most) {
      most = gain;
      best = term;
    }
  }
  if (best != order_) sweep(best);
  return best != order_;
}

bool WindowSolver::step_back(std::size_t proven) {
  for (std::size_t term = 0; term < terms_.size(); ++term) {
    if (included_[term] == 0) continue;
    if (significance(term) <= (term == proven ? 0 : 0.9 * min_evidence_)) {
      sweep(term);
      return true;
    }
  }
  return false;
}

void WindowSolver::report(std::size_t proven, std::vector<SupportedPosition>& signals) const {
  const std::size_t data = order_ - 1;
  // Where the model fits worse than counting noise allows, all evidence counts for less.
  const auto fitted = static_cast<double>(std::ranges::count(included_, 1));
  constexpr double prior_cells = 4;
  const double dispersion =
      std::max(1.0, (at(data, data) + prior_cells) / (sequence_.length() - fitted + prior_cells));
  for (std::size_t term = 0; term < terms_.size(); ++term) {
    if (included_[term] == 0 || at(term, data) <= 0) continue;
    const double own = significance(term);
    if (term != proven && own < 2 * min_evidence_ * dispersion) continue;
    const std::uint32_t position = terms_[term].second;
    SupportedPosition signal{position, static_cast<float>(at(term, data)), position, sure_margin};
    for (std::size_t other = 0; other < terms_.size() && term != proven; ++other) {
      if (included_[other] != 0) continue;
      // What the other would gain if this term were swept out.
      const double link = at(term, other) / at(term, term);
      const double amplitude = at(other, data) + link * at(term, data);
      const double gain = square(amplitude) / (at(other, other) + link * at(term, other));
      const auto margin = static_cast<float>((own - gain) / dispersion);
      if (amplitude > 0 && margin < signal.margin) {
        signal.margin = margin;
        signal.rival = terms_[other].second;
      }
    }
    signals.push_back(signal);
  }
}

}  // namespace driftd
