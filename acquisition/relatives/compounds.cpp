#include "acquisition/relatives/compounds.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/relatives/charge_states.hpp"
#include "acquisition/relatives/forms.hpp"
#include "acquisition/relatives/sizes.hpp"
#include "acquisition/support/densities.hpp"

namespace driftd {
namespace {

constexpr double least_confidence = 0.5;
// As logs of odds against a stranger: for a whole compound, and for each of its members.
constexpr double least_group_score = 4.5;
constexpr double least_member_score = 1.5;
// Masses crowd around whole numbers, within about this part of a dalton.
constexpr double occupied_share = 0.15;
constexpr double crowd_reach_mz = 30;
constexpr double conformer_ppm = 10;

struct Member {
  std::size_t row;
  const Form* form;
  double score;
};
/// The first member is the strongest.
using Group = std::vector<Member>;

double score_of(const Group& group) {
  double sum = 0;
  for (const Member& member : group) sum += member.score;
  return sum;
}

bool could_be(const Ion& ion, const Form& form) {
  const double third = ion.isotopes.size() > 2 ? ion.isotopes[2] / ion.isotopes[0] : 0;
  return ion.charge == form.charge && !(third < form.third_isotope / 2);
}

class Grouper {
 public:
  Grouper(std::vector<Row>& rows, Polarity polarity) : forms_(usual_forms(polarity)) {
    for (Row& row : rows) {
      row.compound.reset();
      if (row.drifted() && !row.ion.charge_unknown() &&
          !row.ion.flags.has(Flag::charge_from_series) &&
          row.ion.confidence.value_or(1) >= least_confidence) {
        rows_.push_back(&row);
        highest_charge_ = std::max(highest_charge_, row.ion.charge);
      }
    }
    std::ranges::stable_sort(rows_, {}, mz_of);
    mzs_.reserve(rows_.size());
    for (const Row* row : rows_) mzs_.push_back(row->ion.mz);
    strangers_.resize(rows_.size());
    for (std::size_t i = 0; i < mzs_.size(); ++i)
      firsts_.resize(std::clamp<std::size_t>(rounded_count(mzs_[i] + 0.5), 1, 10'000), i);
  }

  /// Strong ions choose first, and each takes the reading of itself that explains most.
  /// Returns the score of all groups.
  double run(std::uint32_t first_number) {
    std::vector<std::size_t> order(rows_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater{},
                             [&](std::size_t i) { return rows_[i]->ion.intensity; });
    std::uint32_t number = first_number;
    double total = 0;
    for (const std::size_t lead : order) {
      if (rows_[lead]->compound) continue;
      Group best;
      for (const Form& form : forms_) {
        if (!could_be(rows_[lead]->ion, form)) continue;
        Group group = group_around(lead, form);
        if (best.empty() || score_of(group) > score_of(best)) best = std::move(group);
      }
      if (score_of(best) < least_group_score) continue;
      enrol(best, number++);
      total += score_of(best);
    }
    return total;
  }

 private:
  static double mz_of(const Row* row) { return row->ion.mz; }

  [[nodiscard]] std::pair<std::size_t, std::size_t> within(double mz, double reach) const {
    const std::size_t whole =
        std::min<std::size_t>(rounded_count(mz - reach - 0.5), firsts_.size() - 1);
    const auto first = std::find_if(mzs_.begin() + static_cast<std::ptrdiff_t>(firsts_[whole]),
                                    mzs_.end(), [&](double one) { return one >= mz - reach; });
    const auto end = std::find_if(first, mzs_.end(), [&](double one) { return one > mz + reach; });
    return {first - mzs_.begin(), end - mzs_.begin()};
  }

  /// Rows like this one and at least half as strong, for a unit of m/z where ions lie.
  double strangers_like(std::size_t index) {
    if (strangers_[index] > 0) return strangers_[index];
    const Row& row = *rows_[index];
    double count = 1;
    for (auto [i, end] = within(row.ion.mz, crowd_reach_mz); i < end; ++i) {
      const Row& other = *rows_[i];
      if (other.ion.charge == row.ion.charge && 2 * other.ion.intensity > row.ion.intensity &&
          coelution_odds(row, other) > 1e-3) {
        ++count;
      }
    }
    return strangers_[index] =
               count / (2 * crowd_reach_mz * std::min(1.0, occupied_share * row.ion.charge));
  }

  /// The log odds that a row is this form of the lead's compound, and no stranger.
  double score(std::size_t index, const Form& form, const Row& lead, const Form& lead_form) {
    const Row& row = *rows_[index];
    const double carried = 1.0 * form.molecules * lead_form.charge /
                           (form.charge * lead_form.molecules) * mz_sd_of(lead.ion);
    const double mass = error_density(row.ion.mz - form.mz(lead_form.neutral_da(lead.ion.mz)),
                                      in_quadrature(mz_sd_of(row.ion), carried));
    const double heavier = std::log(row.ion.mz * form.charge / (lead.ion.mz * lead_form.charge));
    const double more_charge = std::log(1.0 * form.charge / lead_form.charge);
    const double size_sd = 0.035 + 0.05 * std::abs(heavier) + 0.15 * std::abs(more_charge);
    const double size =
        error_density(log_size_ratio(row, lead) - 0.45 * heavier - 0.25 * more_charge, size_sd) /
        normal_density(0, in_quadrature(size_sd, 0.1));
    // The compounds of a sample are kin: they differ by CH2, NH3 and the like far more often than
    // masses at random would, and the more so the richer it is.
    const bool mimicked = form.organic && lead_form.organic && form.charge == lead_form.charge &&
                          form.molecules == lead_form.molecules;
    const double kin = mimicked ? std::min(0.15, static_cast<double>(rows_.size()) / 5000) : 0;
    const double strangers = strangers_like(index) + kin * mass;
    return std::log(form.share * mass * size * coelution_odds(row, lead) / strangers + 1e-300);
  }

  Group group_around(std::size_t lead, const Form& lead_form) {
    const Row& first = *rows_[lead];
    const double neutral_da = lead_form.neutral_da(first.ion.mz);
    Group group{{lead, &lead_form, std::log(lead_form.share)}};
    for (const Form& form : forms_) {
      if (form.charge > highest_charge_) break;
      if (&form == &lead_form) continue;
      const double mz = form.mz(neutral_da);
      Member best{0, nullptr, least_member_score};
      for (auto [i, end] = within(mz, 5e-5 * mz); i < end; ++i) {
        const Row& row = *rows_[i];
        if (row.compound || !could_be(row.ion, form)) continue;
        if (const double odds = score(i, form, first, lead_form); odds > best.score)
          best = {i, &form, odds};
      }
      if (best.form != nullptr) group.push_back(best);
    }
    return group;
  }

  void enrol(const Group& group, std::uint32_t number) {
    double weights = 0;
    double sum = 0;
    for (const auto& [i, form, odds] : group) {
      const double weight = square(form->molecules / (mz_sd_of(rows_[i]->ion) * form->charge));
      weights += weight;
      sum += weight * form->neutral_da(rows_[i]->ion.mz);
    }
    for (const Member& member : group) {
      const Row& chosen = *rows_[member.row];
      for (auto [i, end] = within(chosen.ion.mz, conformer_ppm * 1e-6 * chosen.ion.mz); i < end;
           ++i) {
        Row& row = *rows_[i];
        if (!row.compound && row.ion.charge == chosen.ion.charge &&
            coelution_odds(row, chosen) > 0.5)
          row.compound = {number, sum / weights, member.form->name};
      }
    }
  }

  const std::vector<Form>& forms_;
  std::vector<Row*> rows_;
  std::vector<double> mzs_;
  /// For each whole m/z, the first of them at or above it.
  std::vector<std::size_t> firsts_{0};
  /// For each row, or 0 until it is needed.
  std::vector<double> strangers_;
  int highest_charge_ = 1;
};

}  // namespace

void group_compounds(Results& results, std::uint32_t first_number) {
  const auto group_as = [&](Polarity polarity) {
    return Grouper(results.rows, polarity).run(first_number);
  };
  if (results.setting.polarity != Polarity::unknown) {
    group_as(results.setting.polarity);
  } else if (const double if_negative = group_as(Polarity::negative);
             group_as(Polarity::positive) < if_negative) {
    // The forms of the wrong polarity fit only by chance.
    group_as(Polarity::negative);
  }
  for (const Row& row : results.rows) {
    if (row.compound) first_number = std::max(first_number, row.compound->number + 1);
  }
  group_charge_states(results.rows, results.likely_polarity(), first_number);
}

}  // namespace driftd
