#include "storage/store/search/row_filter.hpp"

#include <cmath>

#include "acquisition/support/text.hpp"

namespace driftd {
namespace {

constexpr double usual_search_ppm = 20;
constexpr double widest_search_ppm = 1e5;

bool has_part(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

}  // namespace

RowFilter::RowFilter(const v1::SearchRequest& request)
    : request_(request),
      reach_mz_(1e-6 * request.mz() *
                (request.tolerance_ppm() > 0 ? request.tolerance_ppm() : usual_search_ppm)) {
  for (const double number :
       {request.mz(), request.tolerance_ppm(), request.lowest_ccs_a2(), request.highest_ccs_a2(),
        request.from_unix_s(), request.until_unix_s()}) {
    if (!std::isfinite(number) || number < 0)
      fail(Fault::bad_setting, "a search takes no negative or infinite number");
  }
  request_.set_target(lower_case(trimmed(request.target())));
  request_.set_name(lower_case(trimmed(request.name())));
  if (!by_mz() && request_.target().empty() && request_.name().empty())
    fail(Fault::bad_setting, "a search needs an m/z, a target or a name");
  if (request.tolerance_ppm() > widest_search_ppm)
    fail(Fault::bad_setting, "the tolerance may be at most ", widest_search_ppm, " ppm");
  if (request.highest_ccs_a2() > 0 && request.highest_ccs_a2() < request.lowest_ccs_a2())
    fail(Fault::bad_setting, "the range of CCS ends before it begins");
  if (request.until_unix_s() > 0 && request.until_unix_s() <= request.from_unix_s())
    fail(Fault::bad_setting, "the range of dates ends before it begins");
}

bool RowFilter::takes_ccs(double ccs_a2, double slack_a2) const {
  const double lowest = request_.lowest_ccs_a2();
  const double highest = request_.highest_ccs_a2();
  if (lowest == 0 && highest == 0) return true;
  return ccs_a2 > 0 && ccs_a2 + slack_a2 >= lowest &&
         (highest == 0 || ccs_a2 - slack_a2 <= highest);
}

bool RowFilter::takes(const v1::Row& row) const {
  if ((by_mz() && std::abs(row.mz() - request_.mz()) > reach_mz_) ||
      (!row.has_arrival_ms() && request_.target().empty()) ||
      (request_.charge() != 0 && static_cast<unsigned>(row.charge()) != request_.charge()) ||
      !takes_ccs(row.ccs_a2(), 0)) {
    return false;
  }
  const std::string target = lower_case(row.target().name());
  return (request_.target().empty() || target == request_.target()) &&
         (has_part(target, request_.name()) || has_part(lower_case(row.match()), request_.name()));
}

bool RowFilter::takes_sample(std::string_view campaign, double unix_s) const {
  return (request_.campaign().empty() || campaign == request_.campaign()) &&
         unix_s >= request_.from_unix_s() &&
         (request_.until_unix_s() == 0 || unix_s < request_.until_unix_s());
}

bool RowFilter::may_take_ion(double mz, unsigned charge, double ccs_a2) const {
  return std::abs(mz - request_.mz()) <= reach_mz_ + 2e-7 * mz &&
         (request_.charge() == 0 || charge == request_.charge()) &&
         (ccs_a2 >= UINT16_MAX || takes_ccs(ccs_a2, 1));
}

bool RowFilter::may_take_names(std::string_view names) const {
  return has_part(names, request_.target()) && has_part(names, request_.name());
}

}  // namespace driftd
