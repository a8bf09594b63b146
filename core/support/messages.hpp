// The text of numbers in messages.
#pragma once

#include <string>

namespace starfmm::core {

/// The shortest text that reads back as `value`, whatever the locale.
std::string text_of(double value);
/// To two digits.
std::string rounded_text(double value);

}  // namespace starfmm::core
