// Calling the C library: its errors as exceptions, and its objects as smart pointers.
#ifndef INCLUDED_GEN2_LIB_C_CALLS_H
#define INCLUDED_GEN2_LIB_C_CALLS_H

#include <gen2/bits.h>
#include <initializer_list>
#include <memory>
#include <stdexcept>
#include <string>

namespace gr::gen2
{

template <typename Object>
using owned = std::unique_ptr<Object, void (*)(Object *)>;

inline void require(bool condition, const std::string &otherwise)
{
    if (!condition)
        throw std::invalid_argument(otherwise);
}

[[noreturn]] inline void fail(const gen2_error &error)
{
    require(error.status != GEN2_ERR_INPUT, error.message);
    throw std::runtime_error(error.message);
}

// For functions whose last parameter is the error.
template <typename Function, typename... Arguments>
void call(Function function, Arguments... arguments)
{
    gen2_error error{};
    if (function(arguments..., &error) != GEN2_OK)
        fail(error);
}

template <typename Function, typename Object, typename... Arguments>
owned<Object> create(Function make, void (*destroy)(Object *), Arguments... arguments)
{
    gen2_error error{};
    Object *object = make(arguments..., &error);
    if (!object)
        fail(error);
    return {object, destroy};
}

inline const char *or_null(const std::string &text)
{
    return text.empty() ? nullptr : text.c_str();
}

// Where the value stands among the names.
inline int choice(const std::string &what, const std::string &value,
                  std::initializer_list<const char *> names)
{
    std::string listed;
    int index = 0;
    for (const char *name : names) {
        if (value == name)
            return index;
        listed.append(index++ ? ", " : "").append(name);
    }
    throw std::invalid_argument(what + " must be one of " + listed + ", not \"" + value + "\"");
}

inline gen2_bits hex_bits(const std::string &what, const std::string &text)
{
    gen2_bits bits{};
    require(gen2_bits_from_hex(&bits, text.c_str()),
            what + " must be at most " + std::to_string(GEN2_MAX_BITS / 4) + " hex digits");
    return bits;
}

} // namespace gr::gen2
#endif
