#include "storage/io/dates.hpp"

#include <gmock/gmock.h>

#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

std::string start_in(const std::string& date, const std::string& zone) {
  RunInfo info;
  set_start(info, date);
  apply_zone(info, zone);
  return format_date(info.started_unix_s.value_or(0)) + (info.zone_unknown ? "?" : "");
}

TEST(Dates, OneWithoutAZoneIsMarkedUntilItIsGivenOne) {
  EXPECT_EQ(start_in("1/15/2024 1:00:00 PM", ""), "2024-01-15 13:00:00?");
  EXPECT_EQ(start_in("2024-01-15 13:00", "America/Los_Angeles"), "2024-01-15 21:00:00");
  EXPECT_EQ(start_in("2024-07-15 13:00", "America/Los_Angeles"), "2024-07-15 20:00:00");
  EXPECT_EQ(start_in("2024-07-15 13:00", "+05:30"), "2024-07-15 07:30:00");
  EXPECT_EQ(start_in("2024-07-15 13:00", "utc"), "2024-07-15 13:00:00");
}

TEST(Dates, AStatedZoneIsKept) {
  EXPECT_EQ(start_in("2024-07-15T13:00:00.25-07:00", "Europe/Berlin"), "2024-07-15 20:00:00");
  EXPECT_EQ(start_in("2024-07-15T13:00:00Z", ""), "2024-07-15 13:00:00");
}

TEST(Dates, AnUnknownZoneIsRefused) {
  for (const char* name : {"Mars/Olympus", "", "/etc/localtime", "../UTC", "+25:00"})
    EXPECT_THAT(error_of([&] { checked_zone(name); }), testing::HasSubstr("no time zone")) << name;
}

}  // namespace
}  // namespace driftd::test
