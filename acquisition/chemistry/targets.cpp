#include "acquisition/chemistry/targets.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "acquisition/chemistry/adduct.hpp"
#include "acquisition/support/memo.hpp"

namespace driftd {
namespace {

void check_mass(std::optional<double> mass, const char* what) {
  if (mass && !(*mass > 0 && *mass < 1e7)) {
    fail(Fault::bad_setting, "its ", what, " is ", *mass, "; it must be a positive number");
  }
}

/// Tables often hold a nominal or an average mass beside the formula.
bool rounded_from(double stated, double exact) {
  return std::abs(stated - exact) < 0.6 + 0.003 * exact;
}

std::vector<TargetIon> forms_of(const Target& target, Polarity polarity) {
  check_mass(target.mz, "m/z");
  check_mass(target.neutral_mass_da, "neutral mass");
  std::optional<Formula> formula;
  if (!target.formula.empty()) formula.emplace(target.formula);
  const auto neutral_da = formula ? formula->monoisotopic_da() : target.neutral_mass_da;
  if (!neutral_da && !target.mz) {
    fail(Fault::bad_setting, "it needs a formula, a neutral mass or an m/z");
  }

  if (neutral_da && target.mz && !target.adducts.empty()) {
    const auto mz_as = [&](const std::string& name) { return parse_adduct(name).mz(*neutral_da); };
    if (std::ranges::none_of(target.adducts, [&](const std::string& name) {
          return rounded_from(*target.mz, mz_as(name));
        })) {
      fail(Fault::bad_setting, "its m/z is ", *target.mz, ", but as ", target.adducts.front(),
           " it would be ", decimals(mz_as(target.adducts.front()), 4));
    }
  }
  // An m/z says which form is meant better than the default adducts do.
  if (target.mz && target.adducts.empty()) {
    return {{target.name, "", *target.mz, std::abs(target.charge), {}}};
  }
  const std::vector<std::string> usual{"[M+H]+", "[M+Na]+", "[M-H]-"};
  std::vector<TargetIon> ions;
  for (const std::string& name : target.adducts.empty() ? usual : target.adducts) {
    const Adduct adduct = parse_adduct(name);
    if (!compatible(polarity, adduct.charge > 0 ? Polarity::positive : Polarity::negative))
      continue;
    TargetIon ion{target.name, adduct.name, 0, std::abs(adduct.charge), {}};
    ion.mz = neutral_da ? adduct.mz(*neutral_da) : target.mz.value_or(0);
    if (formula) {
      Formula whole = adduct.change;
      whole.add(*formula, adduct.molecules);
      if (!whole.possible() && target.adducts.empty()) continue;
      if (!whole.possible()) fail(Fault::bad_setting, "it lacks the atoms that ", name, " loses");
      ion.isotope_pattern = whole.isotope_pattern();
      ion.isotopes = whole.isotopes();
    }
    ions.push_back(std::move(ion));
  }
  return ions;
}

/// Standing targets come again with every run. The forms bear the name of the first that asked.
std::shared_ptr<const std::vector<TargetIon>> remembered_forms(const Target& target,
                                                               Polarity polarity) {
  static Memo<std::vector<TargetIon>> memo(60'000);
  const std::array<double, 7> numbers{target.mz ? 1.0 : 0,
                                      target.mz.value_or(0),
                                      target.neutral_mass_da ? 1.0 : 0,
                                      target.neutral_mass_da.value_or(0),
                                      static_cast<double>(target.charge),
                                      static_cast<double>(polarity),
                                      static_cast<double>(target.formula.size())};
  std::string key(reinterpret_cast<const char*>(numbers.data()), sizeof numbers);
  key += target.formula;
  for (const std::string& adduct : target.adducts)
    key += std::to_string(adduct.size()) + ':' + adduct;
  return memo.get(key, [&] { return forms_of(target, polarity); });
}

std::shared_ptr<const std::vector<TargetIon>> checked_forms(const Target& target,
                                                            Polarity polarity) {
  try {
    if (target.ccs_a2 && !(*target.ccs_a2 > 0 && *target.ccs_a2 < 1e7))
      fail(Fault::bad_setting, "its CCS is ", *target.ccs_a2, "; it must be a positive number");
    if (!(target.ccs_sd_a2 >= 0 && target.ccs_sd_a2 < 1e7))
      fail(Fault::bad_setting, "the standard deviation of its CCS is ", target.ccs_sd_a2);
    return remembered_forms(target, polarity == Polarity::unknown ? target.polarity : polarity);
  } catch (const Error& error) {
    fail(Fault::bad_setting, "target '", target.name, "': ", error.what());
  }
}

}  // namespace

void check_retention(const std::optional<StatedRetention>& retention) {
  constexpr double longest_s = 1e6;
  if (!retention) return;
  for (const double seconds : {retention->time_s, retention->tolerance_s}) {
    if (!(seconds >= 0 && seconds <= longest_s))
      fail(Fault::bad_setting, "a retention time and its tolerance must lie between 0 and 1e6 s");
  }
}

void check_target(const Target& target) {
  check_retention(target.retention);
  checked_forms(target, Polarity::unknown);
}

std::vector<TargetIon> ions_of(const Target& target, Polarity polarity) {
  if (!compatible(polarity, target.polarity)) return {};
  std::vector<TargetIon> forms = *checked_forms(target, polarity);
  for (TargetIon& form : forms) form.name = target.name;
  // Its first adduct may be one of the other polarity.
  if (target.ccs_a2 && !forms.empty() &&
      (target.adducts.size() < 2 || forms.front().adduct == parse_adduct(target.adducts[0]).name))
    forms.front().ccs_a2 = target.ccs_a2;
  return forms;
}

Weighting parse_weighting(std::string_view text) {
  std::string key = lower_case(text);
  std::erase_if(key,
                [](char c) { return std::string_view(" ^*()").find(c) != std::string_view::npos; });
  return value_named(weighting_names, key == "1/x²" || key == "1/xx" ? "1/x2" : key, "weighting");
}

std::optional<Target> target_spelt(const std::string& text) {
  Target target{.name = text, .mz = parse_number(text)};
  if (!target.mz) target.formula = text;
  try {
    check_target(target);
  } catch (const Error&) {
    return std::nullopt;
  }
  return target;
}

double isotope_score(std::span<const float> observed, std::span<const double> expected) {
  double product = 0;
  double observed_norm = 0;
  double expected_norm = 0;
  for (std::size_t i = 0; i < std::max(observed.size(), expected.size()); ++i) {
    const double seen = i < observed.size() ? observed[i] : 0;
    const double wanted = i < expected.size() ? expected[i] : 0;
    product += seen * wanted;
    observed_norm += seen * seen;
    expected_norm += wanted * wanted;
  }
  if (product <= 0) return 0;
  const double cosine = std::min(1.0, product / std::sqrt(observed_norm * expected_norm));
  return 1 - std::acos(cosine) / (std::numbers::pi / 2);
}

}  // namespace driftd
