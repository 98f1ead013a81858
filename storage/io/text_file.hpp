#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

namespace driftd {

/// Told of what was assumed or passed over in reading a file.
using Warn = std::function<void(const std::string&)>;

/// Text as UTF-8 with \n for line ends, however Windows or a spreadsheet saved it. `name` is for
/// messages. Throws a bad_file Error for what is not text.
std::string decode_text(std::string_view bytes, const std::string& name, const Warn& warn);

/// The same for a file, which may be a pipe.
std::string read_text(const std::filesystem::path& path, const Warn& warn);

}  // namespace driftd
