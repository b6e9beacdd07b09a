// A command to the reader block: read from a message, and carried out.
#ifndef INCLUDED_GEN2_LIB_READER_COMMAND_H
#define INCLUDED_GEN2_LIB_READER_COMMAND_H

#include "mac/reader/masks.h"
#include "setup.h"
#include <functional>
#include <gen2/authenticator.h>
#include <optional>
#include <pmt/pmt.h>

namespace gr::gen2
{

using station_runner = std::function<void(gen2_station *)>;

class reader_command
{
  public:
    // From a name, a dict, or a pair as Qt's buttons send. Throws std::invalid_argument.
    explicit reader_command(const pmt::pmt_t &message);

    bool is_stop() const;
    bool changes_tags() const;
    // Throws if the rig cannot carry it out. Nothing is transmitted.
    void check(const reader_rig &rig) const;
    // Returns its summary.
    pmt::pmt_t carry_out(reader_rig &rig, const station_runner &run) const;

  private:
    class arguments;
    void read_inventory(arguments &given);
    void read_access(arguments &given);
    void read_session(arguments &given);
    owned<gen2_reader> make_reader(const reader_rig &rig, uint64_t max_tags) const;
    gen2_reader_stats operate(const reader_rig &rig, const station_runner &run) const;
    void require_one_tag(const reader_rig &rig, const station_runner &run) const;

    std::string d_name;
    gen2_reader_config d_config{};
    std::optional<unsigned> d_session;
    gen2_filters d_filters{};
    std::optional<gen2_access> d_access;
    std::optional<gen2_authenticator_config> d_authentication;
    bool d_irreversible = false;
};

} // namespace gr::gen2
#endif
