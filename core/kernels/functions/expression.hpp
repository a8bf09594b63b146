// Arithmetic expressions in r. The text is parsed into a list of operations on numbers, and can do nothing
// else.
#pragma once

#include <span>
#include <string_view>
#include <vector>

namespace starfmm::core {

class Expression {
 public:
  static constexpr std::size_t longest_text = 4096;
  static constexpr int deepest_nesting = 64;

  /// Throws InputError, which names the place in the text.
  explicit Expression(std::string_view text);

  void operator()(std::span<const double> distances, std::span<double> values) const;

 private:
  class Parser;

  /// It takes its arguments off a stack, and puts its result there. With no function, that is a number, or r.
  struct Step {
    double (*unary)(double) = nullptr;
    double (*binary)(double, double) = nullptr;
    bool is_distance = false;
    double number = 0;
  };

  std::vector<Step> steps_;
};

}  // namespace starfmm::core
