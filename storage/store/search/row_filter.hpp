#pragma once

#include <string>
#include <string_view>

#include "driftd/v1/control.pb.h"

namespace driftd {

/// What a search asks of a row, and of the sample that it is from.
class RowFilter {
 public:
  /// Throws a bad_setting Error for a request that makes no sense.
  explicit RowFilter(const v1::SearchRequest& request);

  [[nodiscard]] bool by_mz() const { return request_.mz() > 0; }
  [[nodiscard]] double lowest_mz() const { return request_.mz() - reach_mz_; }
  [[nodiscard]] double highest_mz() const { return request_.mz() + reach_mz_; }

  [[nodiscard]] bool takes(const v1::Row& row) const;
  [[nodiscard]] bool takes_sample(std::string_view campaign, double unix_s) const;
  /// The same from an index, whose m/z is single precision and whose CCS is whole, or 0 for none.
  [[nodiscard]] bool may_take_ion(double mz, unsigned charge, double ccs_a2) const;
  /// `names` holds the names of many rows, in lower case.
  [[nodiscard]] bool may_take_names(std::string_view names) const;

 private:
  [[nodiscard]] bool takes_ccs(double ccs_a2, double slack_a2) const;

  v1::SearchRequest request_;
  double reach_mz_;
};

}  // namespace driftd
