#include "setup.h"

#include "auth/suites/paper/protocol.h"
#include "files/scenario/scenario.h"
#include <cmath>
#include <cstring>
#include <gen2/stored_tag.h>
#include <random>

namespace gr::gen2
{

namespace
{

constexpr unsigned PAPER_SECRET_BITS = 2 * GEN2_PAPER_WORD_BITS;
constexpr unsigned AES_KEY_BITS = 128;
constexpr unsigned HOPPING_SESSION = 2; // its flags outlast the gaps in the carrier

struct tag_secret {
    const gen2_suite *suite = nullptr;
    gen2_secret secret{};
};

tag_secret parse_secret(const std::string &hex)
{
    if (hex.empty())
        return {};
    gen2_bits bits = hex_bits("secret", hex);
    if (bits.length == AES_KEY_BITS) {
        tag_secret aes = {gen2_suite_find("aes"), {AES_KEY_BITS / 8, {}}};
        std::memcpy(aes.secret.bytes, bits.bytes, aes.secret.length);
        return aes;
    }
    require(bits.length == PAPER_SECRET_BITS,
            "secret must be 8 hex digits (the paper's ID and SSK) or 32 (an AES key)");
    uint32_t both = gen2_bits_get(&bits, 0, PAPER_SECRET_BITS);
    gen2_paper_pair pair = {uint16_t(both >> GEN2_PAPER_WORD_BITS), uint16_t(both)};
    require(pair.id != pair.ssk, "a secret's ID and SSK must differ: an equal pair answers 0");
    return {gen2_suite_find("paper"), gen2_paper_secret(pair, GEN2_PAPER_DEFAULT_N)};
}

// An empty secret is filled in.
void enroll(reader_rig &rig, const std::string &label, gen2_secret &secret)
{
    gen2_enrollment tag{};
    tag.label = label.c_str();
    tag.secret = secret;
    call(gen2_backend_enroll, rig.secrets.get(), rig.suite, &tag);
    secret = tag.secret;
}

// Generated tags are given the suite; those of a file keep what it says.
void enroll_field(reader_rig &rig, bool generated)
{
    for (size_t i = 0; i < rig.scenario->tag_count; i++) {
        gen2_tag_memory &memory = rig.scenario->tags[i].memory;
        if (generated)
            memory.suite = rig.suite->tag;
        if (memory.suite == rig.suite->tag)
            enroll(rig, "tag-" + std::to_string(i + 1), memory.secret);
    }
}

void check_backend(const backend &backend, bool in_simulation)
{
    bool lasting = !backend.database.empty() || !backend.server.empty();
    require(backend.server.empty() == backend.credentials.empty(),
            "server and credentials go together");
    require(!(lasting && in_simulation),
            "a database or server would outlast the simulated tags' new secrets; use one with a "
            "USRP, or with gen2 auth --tag-file");
    require(in_simulation || lasting == backend.secret.empty(),
            "on a USRP, give a database or a server, or else the tag's secret");
}

void open_backend(reader_rig &rig, const backend &backend, const field &field)
{
    choice("suite", backend.suite, {"paper", "aes"});
    check_backend(backend, rig.scenario != nullptr);
    rig.suite = gen2_suite_find(backend.suite.c_str());
    tag_secret known = parse_secret(backend.secret);
    require(!known.suite || known.suite == rig.suite, "the secret's length is another suite's");

    gen2_backend_config config{};
    config.path = or_null(backend.database);
    config.url = or_null(backend.server);
    config.credentials = or_null(backend.credentials);
    config.seeded = rig.scenario != nullptr;
    config.seed = field.seed;
    rig.secrets = create(gen2_backend_open, gen2_backend_close, &config);
    if (known.suite)
        enroll(rig, "tag", known.secret);
    if (!rig.scenario)
        return;
    enroll_field(rig, field.scenario.empty());
    if (known.suite)
        call(gen2_scenario_add_tag, rig.scenario.get(), nullptr, rig.suite->tag, &known.secret);
}

gen2_region region_of(const radio &radio)
{
    if (radio.region.empty()) {
        require(simulated(radio) || radio.freq_hz > 0,
                "nothing is transmitted without a region (fcc or etsi) or an explicit frequency; "
                "following local radio rules is your duty");
        return GEN2_REGION_NONE;
    }
    require(radio.freq_hz == 0, "give a region or a frequency, not both");
    return gen2_region(GEN2_REGION_FCC + choice("region", radio.region, {"fcc", "etsi"}));
}

} // namespace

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
    tag_secret own = parse_secret(identity.secret);
    config.epc = or_null(identity.epc);
    config.suite = own.suite ? own.suite->tag : nullptr;
    config.secret = &own.secret;
    return create(gen2_tag_create, gen2_tag_destroy, &config);
}

bool simulated(const radio &radio)
{
    return radio.device == "sim";
}

owned<gen2_radio> open_radio(const radio &radio, gen2_radio_config config)
{
    config.device = radio.device.c_str();
    config.latency_s = radio.latency_us / 1e6;
    config.tx_gain_db = radio.tx_gain_db;
    config.rx_gain_db = radio.rx_gain_db;
    return create(gen2_radio_open, gen2_radio_close, &config);
}

gen2_radio_status status_of(const gen2_radio *radio)
{
    gen2_radio_status status;
    gen2_radio_get_status(radio, &status);
    return status;
}

reader_rig::reader_rig(const link &link, const radio &radio, const field &field,
                       const backend &backend)
{
    config.link = to_link(link);
    config.region = region_of(radio);
    config.session = config.region ? HOPPING_SESSION : 0;
    // Real readers must not all hop in step.
    config.seed = simulated(radio) ? field.seed : std::random_device()();
    if (simulated(radio))
        scenario = make_scenario(field);
    if (!backend.suite.empty())
        open_backend(*this, backend, field);

    gen2_radio_config wanted{};
    wanted.rate_hz = config.link.rate_hz;
    wanted.freq_hz =
        config.region ? gen2_region_first_frequency(config.region, config.seed) : radio.freq_hz;
    wanted.scenario = scenario.get();
    wanted.extra_t1_s = config.link.extra_t1_s;
    device = open_radio(radio, wanted);
    gen2_radio_status status = status_of(device.get());
    config.link.rate_hz = status.rate_hz;
    config.latency_s = status.latency_s;
}

} // namespace gr::gen2
