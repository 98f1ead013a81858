#pragma once

// A campaign as sheets. docs/screens.md explains the columns.

#include <map>

#include "driftd/v1/campaign.pb.h"
#include "storage/formats/tables/sheet_writer.hpp"

namespace driftd {

/// One row for each well and target.
class AmountsSheet {
 public:
  AmountsSheet(std::ostream& out, Format format);

  void add(const v1::Injection& well);
  void finish() { writer_.finish(); }

 private:
  SheetWriter writer_;
  std::optional<std::pair<std::string, v1::Polarity>> first_lane_;
};

/// One row for each well, and a column for each target: its amount, or where it has no curve its
/// ratio, or else its intensity. A cell is 0 where it is not detected, empty where that is
/// undecided, and "detected" for a hit without such a value. Returns the targets, by what their
/// columns hold.
std::map<std::string, std::vector<std::string>> write_wide_amounts(std::ostream& out, Format format,
                                                                   const v1::Campaign& campaign);

void write_wells(std::ostream& out, Format format, const v1::Campaign& campaign, bool only_failed);
void write_curves(std::ostream& out, Format format, const v1::Campaign& campaign);
void write_qcs(std::ostream& out, Format format, const v1::Campaign& campaign);
void write_plates(std::ostream& out, Format format, const v1::Campaign& campaign);

}  // namespace driftd
