#include "job_request.h"

#include "setup.h"
#include <algorithm>
#include <charconv>

namespace gr::gen2
{

namespace
{

pmt::pmt_t as_dict(const pmt::pmt_t &message)
{
    if (pmt::is_symbol(message))
        return pmt::dict_add(pmt::make_dict(), pmt::intern("command"), message);
    if (pmt::is_pair(message) && pmt::is_symbol(pmt::car(message)))
        return as_dict(pmt::cdr(message));
    require(pmt::is_dict(message), "a command must be a name, such as inventory, or a dict");
    return message;
}

// In a command, these say "none" by being zero or empty.
bool stands_for_none(const std::string &key, const pmt::pmt_t &value)
{
    if (key == "duration_s" || key == "read")
        return (pmt::is_integer(value) || pmt::is_real(value)) && pmt::to_double(value) == 0;
    return (key == "password" || key == "write") && pmt::eq(value, pmt::intern(""));
}

const gen2_option_info *find_option(const gen2_job *job, std::string name)
{
    std::replace(name.begin(), name.end(), '_', '-');
    const gen2_option_info *option;
    for (size_t i = 0; (option = gen2_job_option(job, i)); i++)
        if (name == option->name)
            break;
    return option;
}

std::string as_text(const gen2_option_info &option, const std::string &key, const pmt::pmt_t &value)
{
    if (pmt::is_symbol(value))
        return pmt::symbol_to_string(value);
    if (pmt::is_bool(value) && (!option.value || option.numeric))
        return pmt::to_bool(value) ? "1" : "0";
    require(option.value, key + " must be true or false");
    require(option.numeric, key + " must be text");
    if (pmt::is_uint64(value))
        return std::to_string(pmt::to_uint64(value));
    require(pmt::is_integer(value) || pmt::is_real(value), key + " must be a number");
    char text[32];
    return {text, std::to_chars(text, text + sizeof text, pmt::to_double(value)).ptr};
}

void set(gen2_job *job, const std::string &key, const pmt::pmt_t &value)
{
    const gen2_option_info *option = find_option(job, key);
    require(option, std::string(gen2_job_get_info(job)->name) + " does not take " + key);
    if (option->repeats && pmt::is_vector(value))
        for (size_t i = 0; i < pmt::length(value); i++)
            set(job, key, pmt::vector_ref(value, i));
    else
        call(gen2_job_set, job, option->name, as_text(*option, key, value).c_str());
}

} // namespace

job_request::job_request(std::string command) : d_command(std::move(command))
{
}

job_request job_request::of_command(const pmt::pmt_t &message)
{
    const pmt::pmt_t dict = as_dict(message), name_key = pmt::intern("command");
    pmt::pmt_t name = pmt::dict_ref(dict, name_key, pmt::PMT_NIL);
    require(pmt::is_symbol(name), "a command's dict needs its name under \"command\"");
    job_request request(pmt::symbol_to_string(name));
    bool erases = request.d_command == "erase";
    for (auto rest = pmt::dict_delete(dict, name_key); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        std::string key = pmt::write_string(pmt::caar(rest));
        if (!stands_for_none(key, pmt::cdar(rest)))
            request.d_options.emplace_back(erases && key == "words" ? "erase" : key,
                                           pmt::cdar(rest));
    }
    require(request.d_command != "stop" || request.d_options.empty(), "stop takes no keys");
    return request;
}

void job_request::add(const char *key, const std::string &text)
{
    if (!text.empty())
        d_options.emplace_back(key, pmt::intern(text));
}

void job_request::add(const char *key, double number)
{
    if (number != 0)
        d_options.emplace_back(key, pmt::from_double(number));
}

void job_request::add(const radio &radio)
{
    add("radio", radio.device);
    add("freq", radio.freq_hz);
    add("region", radio.region);
    add("tx-gain-db", radio.tx_gain_db);
    add("rx-gain-db", radio.rx_gain_db);
    add("latency-us", radio.latency_us);
}

void job_request::add_secret(const std::string &text)
{
    secret_parts secret = split_secret(text);
    add("id", secret.id);
    add("ssk", secret.ssk);
    add("key", secret.key);
    add("suite", secret.named_suite);
}

job_request job_request::of_reader(const link &link, const radio &radio, const field &field,
                                   const backend &backend)
{
    job_request request(backend.suite.empty() ? "inventory" : "auth");
    request.add(radio);
    request.add("link", link.name);
    request.add("rate", link.rate_hz);
    request.add("tari-us", link.tari_us);
    request.add("trext", link.trext);
    request.add("modulation", link.modulation);
    request.add("extra-t1-us", link.extra_t1_us);
    if (radio.device == "sim") {
        require(field.tags >= 0, "the number of tags must not be negative");
        request.add("tags", field.scenario.empty() ? std::to_string(field.tags) : "");
        request.add("scenario", field.scenario);
        request.add("seed", std::to_string(field.seed));
        if (field.noise_db_hz)
            request.d_options.emplace_back("noise-db-hz", pmt::from_double(*field.noise_db_hz));
    }
    if (backend.suite.empty())
        return request;
    request.add_secret(backend.secret);
    request.add("suite", backend.suite);
    request.add("db", backend.database);
    request.add("server", backend.server);
    request.add("credentials", backend.credentials);
    request.add("label", "tag");
    request.add("show-epc", "true");
    return request;
}

job_request job_request::of_tag(const identity &identity, const radio &radio, double rate_hz,
                                double extra_t1_us, double duration_s)
{
    job_request request("tag");
    request.add(radio);
    request.add("rate", rate_hz);
    request.add("extra-t1-us", extra_t1_us);
    request.add("duration-s", duration_s);
    request.add("tag-file", identity.file);
    request.add("epc", identity.epc);
    request.add_secret(identity.secret);
    request.add("seed", identity.seed ? std::to_string(identity.seed) : "");
    return request;
}

const std::string &job_request::command() const
{
    return d_command;
}

bool job_request::has(const char *key) const
{
    return std::any_of(d_options.begin(), d_options.end(),
                       [key](const auto &option) { return option.first == key; });
}

// Only what is known to change no tag.
bool job_request::may_repeat() const
{
    if (d_command == "auth")
        return !has("write");
    return d_command == "inventory" || d_command == "read" || d_command == "track" ||
           d_command == "sweep";
}

owned<gen2_job> job_request::make(gen2_job *host) const
{
    const char *name = d_command == "erase" ? "write" : d_command.c_str();
    owned<gen2_job> job = create(gen2_job_create_on, gen2_job_destroy, host, name);
    if (find_option(job.get(), "all-frames"))
        set(job.get(), "all-frames", pmt::PMT_T);
    for (const auto &[key, value] : d_options)
        set(job.get(), key, value);
    call(gen2_job_check, job.get());
    return job;
}

} // namespace gr::gen2
