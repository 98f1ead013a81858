#pragma once

#include <vector>

#include "acquisition/ions/known_ions.hpp"
#include "acquisition/ions/scene.hpp"
#include "acquisition/run/settings.hpp"

namespace driftd {

/// Finds the humps that highly charged ions make when their isotopes run together. Each takes the
/// place of the bumps on it. Its charge comes from the ripple that the isotopes leave, from a
/// target or from the other charge states of its molecule, and is otherwise unknown.
void add_unresolved(std::vector<Ion>& ions, const Scene& scene, const KnownIons& known,
                    const IonSettings& settings);

}  // namespace driftd
