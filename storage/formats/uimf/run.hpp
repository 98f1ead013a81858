#pragma once

#include <memory>

#include "storage/formats/uimf/reader.hpp"
#include "storage/io/raw_file.hpp"

// A UIMF file as a run.
namespace driftd::uimf {

/// The sequence is the one that the file names, unless it also says that it is decoded. The
/// pipeline checks either claim against the frames.
RunInfo info_of(const Reader& reader);

/// A frame as it is analysed: what the file holds, and for a decoded file its counts per ion.
Frame frame_of(const Reader& reader, std::uint32_t number);

/// Why a file that is no longer written is not the whole run, if mainspring has recorded that.
std::string shortfall_of(const Reader& reader);

/// For clockwork's X.summed.uimf, the X.uimf whose frames it sums again. Otherwise empty.
std::filesystem::path raw_file_of_sum(const std::filesystem::path& path);

std::unique_ptr<RawFile> open_run(const std::filesystem::path& path);

/// The parameters that info_of turns back into the run.
Parameters globals_of(const RunInfo& info);

/// Records in a frame's parameters the sequence that it is multiplexed with, or that it is decoded.
void set_sequence(Parameters& parameters, const std::string& sequence, bool decoded);

}  // namespace driftd::uimf
