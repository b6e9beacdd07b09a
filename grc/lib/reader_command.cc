#include "reader_command.h"

#include "messages.h"
#include <cmath>
#include <gen2/reader_auth.h>

namespace gr::gen2
{

namespace
{

constexpr unsigned PASSWORD_BITS = 32;
constexpr uint32_t MAX_SESSION = 3, DEFAULT_Q = 4, MAX_Q = 15, MAX_WORDS = 255;

pmt::pmt_t as_dict(const pmt::pmt_t &message)
{
    if (pmt::is_symbol(message))
        return to_dict({{"command", message}});
    if (pmt::is_pair(message) && pmt::is_symbol(pmt::car(message)))
        return as_dict(pmt::cdr(message));
    require(pmt::is_dict(message), "a command must be a name, such as inventory, or a dict");
    return message;
}

} // namespace

// Each is taken once, so that whatever is left over is a mistake.
class reader_command::arguments
{
  public:
    explicit arguments(const pmt::pmt_t &message) : d_left(as_dict(message))
    {
    }

    bool has(const std::string &key) const
    {
        return pmt::dict_has_key(d_left, pmt::intern(key));
    }

    std::string text(const std::string &key, const char *usual = "")
    {
        pmt::pmt_t value = take(key, pmt::intern(usual));
        require(pmt::is_symbol(value), key + " must be text");
        return pmt::symbol_to_string(value);
    }

    bool flag(const std::string &key)
    {
        pmt::pmt_t value = take(key, pmt::PMT_F);
        require(pmt::is_bool(value), key + " must be true or false");
        return pmt::to_bool(value);
    }

    double number(const std::string &key, double usual = 0)
    {
        pmt::pmt_t value = take(key, pmt::from_double(usual));
        if (pmt::is_uint64(value))
            return double(pmt::to_uint64(value));
        require(pmt::is_integer(value) || pmt::is_real(value), key + " must be a number");
        return pmt::to_double(value);
    }

    uint32_t count(const std::string &key, uint32_t most, uint32_t usual = 0)
    {
        double value = number(key, usual);
        require(value >= 0 && value <= most && value == std::floor(value),
                key + " must be a whole number from 0 to " + std::to_string(most));
        return uint32_t(value);
    }

    int one_of(const std::string &key, const char *usual, std::initializer_list<const char *> names)
    {
        return choice(key, text(key, usual), names);
    }

    gen2_bits hex(const std::string &key)
    {
        return has(key) ? hex_bits(key, text(key)) : gen2_bits{};
    }

    uint32_t password(const std::string &key)
    {
        gen2_bits bits = hex(key);
        require(!bits.length || bits.length == PASSWORD_BITS, key + " must be 8 hex digits");
        return gen2_bits_get(&bits, 0, PASSWORD_BITS);
    }

    void require_all_taken(const std::string &command) const
    {
        if (!pmt::is_null(d_left))
            throw std::invalid_argument(command + " does not take " +
                                        pmt::write_string(pmt::car(pmt::dict_keys(d_left))));
    }

  private:
    pmt::pmt_t take(const std::string &key, const pmt::pmt_t &usual)
    {
        pmt::pmt_t value = pmt::dict_ref(d_left, pmt::intern(key), usual);
        d_left = pmt::dict_delete(d_left, pmt::intern(key));
        return value;
    }

    pmt::pmt_t d_left;
};

reader_command::reader_command(const pmt::pmt_t &message)
{
    arguments given(message);
    d_name = given.text("command");
    choice("command", d_name,
           {"inventory", "read", "write", "erase", "lock", "kill", "untraceable", "auth", "stop"});
    if (!is_stop())
        read_inventory(given);
    if (d_name == "auth")
        read_session(given);
    else if (d_name != "inventory" && !is_stop())
        read_access(given);
    require(!d_irreversible || given.flag("yes"),
            "this " + d_name + " cannot be undone; add \"yes\": True to go ahead");
    given.require_all_taken(d_name);
    require(!d_access || !changes_tags() || d_filters.count,
            d_name + " needs an epc or a mask to pick its tags");
}

void reader_command::read_inventory(arguments &given)
{
    if (given.has("mask"))
        call(gen2_filters_add_mask, &d_filters, given.text("mask").c_str());
    if (given.has("epc")) {
        gen2_bits epc = given.hex("epc");
        call(gen2_filters_add_epc, &d_filters, &epc);
    }
    if (given.has("session"))
        d_session = given.count("session", MAX_SESSION);
    d_config.target = gen2_target(given.one_of("target", "a", {"a", "b", "dual"}));
    d_config.has_q = true;
    d_config.q = given.count("q", MAX_Q, DEFAULT_Q);
    d_config.fixed_q = given.flag("fixed_q");
    d_config.duration_s = given.number("duration_s");
}

void reader_command::read_access(arguments &given)
{
    gen2_access &access = d_access.emplace();
    access.access_password = given.password("password");
    if (d_name == "lock") {
        access.operation = GEN2_LOCK;
        access.lock_target = gen2_lock_target(
            given.one_of("bank", "", {"kill-password", "access-password", "epc", "tid", "user"}));
        d_irreversible = given.flag("permanent");
        if (given.flag("unlock"))
            access.lock_state = d_irreversible ? GEN2_PERMANENTLY_UNLOCKED : GEN2_UNLOCKED;
        else
            access.lock_state = d_irreversible ? GEN2_PERMANENTLY_LOCKED : GEN2_LOCKED;
    } else if (d_name == "kill") {
        access.operation = GEN2_KILL;
        require(given.has("kill_password"), "kill needs kill_password");
        access.kill_password = given.password("kill_password");
        d_irreversible = true;
    } else if (d_name == "untraceable") {
        access.operation = GEN2_UNTRACEABLE;
        require(given.has("epc_words"), "untraceable needs epc_words; a whole 96-bit EPC is 6");
        access.epc_words = given.count("epc_words", MAX_WORDS);
        access.tid_hiding =
            gen2_tid_hiding(given.one_of("hide_tid", "none", {"none", "serial", "all"}));
        access.hide_epc = given.flag("hide_epc");
        access.hide_user = given.flag("hide_user");
        access.reduce_range = given.flag("reduce_range");
    } else {
        access.bank = gen2_bank(given.one_of("bank", "user", {"reserved", "epc", "tid", "user"}));
        access.word_offset = given.count("offset", UINT32_MAX);
        if (d_name == "write") {
            access.operation = given.flag("block") ? GEN2_BLOCK_WRITE : GEN2_WRITE;
            access.data = given.hex("data");
        } else {
            access.operation = d_name == "read" ? GEN2_READ : GEN2_BLOCK_ERASE;
            access.words = given.count("words", MAX_WORDS);
        }
    }
}

void reader_command::read_session(arguments &given)
{
    gen2_authenticator_config &session = d_authentication.emplace();
    session.write_data = given.hex("write");
    session.read_words = given.count("read", GEN2_MAX_SESSION_WORDS);
    session.read_at = session.write_at = given.count("offset", UINT32_MAX);
    session.quick_challenge = given.flag("quick_challenge");
}

bool reader_command::is_stop() const
{
    return d_name == "stop";
}

bool reader_command::changes_tags() const
{
    return (d_access && d_access->operation != GEN2_READ) ||
           (d_authentication && d_authentication->write_data.length);
}

owned<gen2_reader> reader_command::make_reader(const reader_rig &rig, uint64_t max_tags) const
{
    gen2_reader_config config = d_config;
    config.link = rig.config.link;
    config.latency_s = rig.config.latency_s;
    config.region = rig.config.region;
    config.seed = rig.config.seed;
    config.freq_hz = status_of(rig.device.get()).freq_hz;
    config.session = d_session.value_or(rig.config.session);
    config.filters = d_filters.items;
    config.filter_count = d_filters.count;
    config.max_tags = max_tags;
    return create(gen2_reader_create, gen2_reader_destroy, &config);
}

gen2_reader_stats reader_command::operate(const reader_rig &rig, const station_runner &run) const
{
    owned<gen2_authenticator> authenticator{nullptr, nullptr};
    owned<gen2_reader> reader = make_reader(rig, d_irreversible ? 1 : 0);
    if (d_access)
        call(gen2_reader_set_access, reader.get(), &*d_access);
    if (d_authentication) {
        require(rig.suite != nullptr, "auth needs a back end with a suite");
        gen2_authenticator_config config = *d_authentication;
        config.backend = rig.secrets.get();
        config.suite = rig.suite;
        authenticator = create(gen2_authenticator_create, gen2_authenticator_destroy, &config);
        gen2_reader_set_authenticator(reader.get(), authenticator.get());
    }
    run(gen2_reader_station(reader.get()));
    gen2_reader_stats stats;
    gen2_reader_get_stats(reader.get(), &stats);
    return stats;
}

void reader_command::require_one_tag(const reader_rig &rig, const station_runner &run) const
{
    owned<gen2_reader> reader = make_reader(rig, 0);
    run(gen2_reader_station(reader.get()));
    gen2_reader_stats stats;
    gen2_reader_get_stats(reader.get(), &stats);
    uint64_t matching = std::max(stats.unique, stats.most_reads_in_a_pass);
    require(matching == 1, std::to_string(matching) + " tags match, so nothing was done; " +
                               d_name + " needs exactly one");
}

void reader_command::check(const reader_rig &rig) const
{
    operate(rig, [](gen2_station *) {});
}

pmt::pmt_t reader_command::carry_out(reader_rig &rig, const station_runner &run) const
{
    if (d_irreversible)
        require_one_tag(rig, run);
    gen2_reader_stats stats = operate(rig, run);
    rig.config.seed++; // so that short commands do not all use one channel
    return summary({{"command", pmt::intern(d_name)},
                    {"unique", pmt::from_long(stats.unique)},
                    {"air_s", pmt::from_double(stats.air_s)},
                    {"reads", pmt::from_long(stats.reads)},
                    {"bad_crcs", pmt::from_long(stats.bad_crcs)},
                    {"succeeded", pmt::from_long(stats.succeeded)},
                    {"failed", pmt::from_long(stats.failed)},
                    {"late_commands", pmt::from_long(stats.late_commands)},
                    {"dropped_events", pmt::from_long(stats.dropped_events)}},
                   status_of(rig.device.get()));
}

} // namespace gr::gen2
