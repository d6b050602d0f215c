#pragma once

#include <string>
#include <vector>

namespace storvex {

/// The vector instructions that this build has and this CPU can run, narrowest first:
/// "portable", "avx2", "avx512". The last is the default.
std::vector<std::string> instruction_sets();

/// Chooses one for the whole process. The last bits of results depend on it.
void use_instructions(const std::string& name);

}  // namespace storvex
