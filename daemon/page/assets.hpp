#pragma once

#include <string_view>

// The files of daemon/page/assets, and D3. The build embeds them.
namespace driftd::page::assets {

extern const std::string_view html;
extern const std::string_view styles;
extern const std::string_view scripts;
extern const std::string_view plotting;

}  // namespace driftd::page::assets
