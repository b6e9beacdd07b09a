#include "setup.h"

#include "files/scenario/scenario.h"
#include <cmath>
#include <cstring>
#include <gen2/stored_tag.h>
#include <gen2/suite.h>

namespace gr::gen2
{

secret_parts split_secret(const std::string &text)
{
    constexpr size_t WORD_DIGITS = 4, KEY_DIGITS = 32;
    if (text.empty())
        return {};
    secret_parts parts;
    std::string before = text.substr(0, text.find(':'));
    bool is_named = before != text && gen2_suite_find(before.c_str());
    if (is_named)
        parts.named_suite = before;
    gen2_bits bits = hex_bits("secret", text.substr(is_named ? before.size() + 1 : 0));
    char hex[GEN2_MAX_BITS / 4 + 1];
    gen2_bits_to_hex(&bits, hex);
    std::string digits = hex;
    require(digits.size() == KEY_DIGITS || digits.size() == 2 * WORD_DIGITS,
            "secret must be 8 hex digits (the paper's ID and SSK) or 32 (a key)");
    if (digits.size() == KEY_DIGITS)
        parts.key = digits;
    else
        parts = {parts.named_suite, digits.substr(0, WORD_DIGITS), digits.substr(WORD_DIGITS), ""};
    return parts;
}

gen2_link to_link(const link &link)
{
    gen2_link made{};
    call(gen2_link_parse, &made, link.name.c_str());
    made.rate_hz = link.rate_hz;
    made.tari_s = link.tari_us / 1e6;
    made.trext = link.trext;
    made.modulation =
        gen2_modulation(choice("modulation", link.modulation, {"dsb-ask", "ssb-ask", "pr-ask"}));
    made.extra_t1_s = link.extra_t1_us / 1e6;
    call(gen2_link_complete, &made);
    return made;
}

link completed(const link &link)
{
    gen2_link made = to_link(link);
    struct link whole = link;
    whole.rate_hz = made.rate_hz;
    whole.tari_us = made.tari_s * 1e6;
    return whole;
}

double blf_hz(const link &link)
{
    return to_link(link).blf_hz;
}

double bit_rate_hz(const link &link)
{
    gen2_link made = to_link(link);
    return made.blf_hz / made.coding;
}

owned<gen2_scenario> make_scenario(const field &field)
{
    require(field.tags >= 0, "the number of tags must not be negative");
    require(std::isfinite(field.noise_db_hz.value_or(0)) && field.noise_db_hz.value_or(0) <= 0,
            "noise_db_hz must be a number, 0 or less");
    auto scenario =
        field.scenario.empty()
            ? create(gen2_scenario_create, gen2_scenario_destroy, size_t(field.tags), field.seed)
            : create(gen2_scenario_load, gen2_scenario_destroy, field.scenario.c_str(), field.seed);
    scenario->air.noise_db_hz = field.noise_db_hz.value_or(scenario->air.noise_db_hz);
    return scenario;
}

owned<gen2_tag> make_tag(const identity &identity, gen2_tag_config config)
{
    require(identity.file.empty() != (identity.epc.empty() && identity.secret.empty()),
            "give either a tag file, or a tag's EPC, its secret or both");
    config.seed = identity.seed;
    if (!identity.file.empty())
        return create(gen2_tag_open, gen2_tag_destroy, identity.file.c_str(), &config);
    secret_parts parts = split_secret(identity.secret);
    gen2_secret secret{};
    if (!identity.secret.empty()) {
        require(parts.id.empty() || parts.id != parts.ssk,
                "a secret's ID and SSK must differ: an equal pair answers 0");
        const char *usual = parts.key.empty() ? "paper" : "aes", *paper_n = "0020";
        require(parts.named_suite.empty() || (parts.named_suite == "paper") == parts.key.empty(),
                "the secret's length is another suite's");
        config.suite =
            gen2_suite_find(parts.named_suite.empty() ? usual : parts.named_suite.c_str())->tag;
        gen2_bits bits =
            hex_bits("secret", parts.key.empty() ? parts.id + parts.ssk + paper_n : parts.key);
        secret.length = bits.length / 8;
        std::memcpy(secret.bytes, bits.bytes, secret.length);
    }
    config.epc = or_null(identity.epc);
    config.secret = &secret;
    return create(gen2_tag_create, gen2_tag_destroy, &config);
}

} // namespace gr::gen2
