#pragma once

// A library in the forms that other programs take. read_library reads each back.

#include <ostream>
#include <span>

#include "storage/formats/tables/library_file.hpp"

namespace driftd {

enum class LibraryForm { compendium, skyline, mzmine, msp };

inline constexpr Names<LibraryForm, 4> library_form_names{{
    {LibraryForm::compendium, "compendium"},
    {LibraryForm::skyline, "skyline"},
    {LibraryForm::mzmine, "mzmine"},
    {LibraryForm::msp, "msp"},
}};

/// None of the forms can say that an entry is in doubt, so those that are not accepted are left out
/// unless `all` is set. `warn` hears of what is left out or missing. Returns how many it wrote, and
/// throws a not_found or bad_setting Error if the form can hold none, or not these together.
std::size_t export_library(std::ostream& out, LibraryForm form, std::vector<LibraryRecord> records,
                           bool all, const Warn& warn);

}  // namespace driftd
